#include "tomography/filtered/ray_trust.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::uint8_t full = 255;
/// A weight of a tenth.
constexpr std::uint8_t hardly = 80;

double weight_of(std::uint8_t code) { return code * code / static_cast<double>(full * full); }

}  // namespace

template <class T>
RayTrust<T>::RayTrust(std::size_t views, std::size_t detectors, Team& team, Arena& arena)
    : team_(team),
      detectors_(detectors),
      codes_(arena.take<std::uint8_t>(views * detectors)),
      rows_(arena.take<Row>(views)),
      pivots_(arena.take<double>(team.size() * detectors)) {}

template <class T>
std::size_t RayTrust<T>::assess(const Sinogram<T>& sinogram, double starved) {
  const auto limit = static_cast<T>(starved);
  std::size_t doubted = 0;
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    const T* row = sinogram.row(view);
    const bool believed = dispatch([row, limit, size = detectors_] {
      T others = 0;
#pragma omp simd reduction(+ : others)
      for (std::size_t k = 0; k < size; ++k) others += row[k] <= limit ? T{0} : T{1};
      return others == 0;
    });
    rows_[view] = believed ? Row::believed : Row::lost;
    std::uint8_t* codes = codes_ + view * detectors_;
    for (std::size_t k = 0; !believed && k < detectors_; ++k) {
      codes[k] = row[k] <= limit ? full : 0;
      if (row[k] > limit) {
        codes[k] = static_cast<std::uint8_t>(full * std::exp(limit - row[k]));
        doubted += codes[k] < hardly ? 1 : 0;
      }
      if (codes[k] > 0) rows_[view] = Row::mixed;
    }
  }
  return doubted;
}

// The system is tridiagonal, and its transpose has the same pivots.
template <class T>
void RayTrust<T>::solve(std::size_t view, bool transposed, T* row, std::size_t worker) const {
  if (rows_[view] == Row::lost) std::fill_n(row, detectors_, T{0});
  if (rows_[view] != Row::mixed) return;
  const std::uint8_t* codes = codes_ + view * detectors_;
  double* pivots = pivots_ + worker * detectors_;
  const auto pull = [&](std::size_t k) { return 1 - weight_of(codes[k]); };
  const auto weigh = [&](std::size_t k) { row[k] = codes[k] == 0 ? 0 : static_cast<T>(weight_of(codes[k])) * row[k]; };
  // Believed rays split it into runs, each of which takes in the ray on either side.
  for (std::size_t first = 0, end = 0; end < detectors_; first = end) {
    while (first < detectors_ && codes[first] == full) ++first;
    for (end = first; end < detectors_ && codes[end] != full;) ++end;
    if (first == end) return;
    const std::size_t low = first - (first > 0 ? 1 : 0);
    const std::size_t high = std::min(end, detectors_ - 1);
    for (std::size_t k = low; k <= high; ++k) {
      if (!transposed) weigh(k);
      pivots[k] = 1 + pull(k) * ((k > 0 ? 1 : 0) + (k + 1 < detectors_ ? 1 : 0) - 1);
      if (k == low) continue;
      pivots[k] -= pull(k) * pull(k - 1) / pivots[k - 1];
      row[k] += static_cast<T>(pull(transposed ? k - 1 : k) / pivots[k - 1]) * row[k - 1];
    }
    for (std::size_t k = high + 1; k-- > low;) {
      const double next = k < high ? pull(transposed ? k + 1 : k) * row[k + 1] : 0;
      row[k] = static_cast<T>((row[k] + next) / pivots[k]);
    }
    for (std::size_t k = first; transposed && k < end; ++k) weigh(k);
  }
}

template <class T>
void RayTrust<T>::blend(std::size_t view, T* row, std::size_t worker) const {
  solve(view, false, row, worker);
}

template <class T>
void RayTrust<T>::blend_transposed(std::size_t view, T* row, std::size_t worker) const {
  solve(view, true, row, worker);
}

template <class T>
void RayTrust<T>::fill_in(const Sinogram<T>& sinogram) const {
  const std::size_t count = sinogram.views.count;
  team_.run(count, [&](std::size_t view, std::size_t worker) { blend(view, sinogram.row(view), worker); });
  for (std::size_t view = 0; view < count; ++view) {
    for (std::size_t away = 1; rows_[view] == Row::lost && away < count; ++away) {
      const auto kept = [&](std::size_t other) { return other < count && rows_[other] != Row::lost; };
      if (!kept(view - away) && !kept(view + away)) continue;
      std::copy_n(sinogram.row(kept(view - away) ? view - away : view + away), detectors_, sinogram.row(view));
      break;
    }
  }
}

MLBPGD_INSTANTIATE_CLASS(RayTrust)

}  // namespace mlbpgd::detail
