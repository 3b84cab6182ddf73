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

/// A ray this far below the starved level is believed, whatever lies around it.
constexpr double surely_lit = 1;

double weight_of(std::uint8_t code) { return code * code / static_cast<double>(full * full); }

/// A ray's own counts are correlated with its noise, so weights that followed them would favour the
/// rays that came out bright. This is the mean of the rays around it.
template <class T>
T predicted(const Sinogram<T>& sinogram, std::size_t view, std::size_t k) {
  T sum = 0;
  T count = 0;
  for (const std::size_t other : {view - 1, view, view + 1}) {
    for (const std::size_t near : {k - 2, k - 1, k, k + 1, k + 2}) {
      if (other >= sinogram.views.count || near >= sinogram.grid.detectors) continue;
      const T value = sinogram.row(other)[near];
      sum += std::isnan(value) ? 0 : value;
      count += std::isnan(value) ? 0 : 1;
    }
  }
  return sum / count;
}

}  // namespace

template <class T>
RayTrust<T>::RayTrust(std::size_t rows, std::size_t detectors, Team& team, Arena& arena)
    : detectors_(detectors),
      codes_(arena.take<std::uint8_t>(rows * detectors)),
      rows_(arena.take<Row>(rows)),
      pivots_(arena.take<double>(team.size() * detectors)) {}

template <class T>
void RayTrust<T>::weigh_row(const Sinogram<T>& sinogram, std::size_t view, T starved,
                            std::uint8_t* codes) const {
  const T* row = sinogram.row(view);
  for (std::size_t k = 0; k < detectors_; ++k) {
    codes[k] = std::isnan(row[k]) ? 0 : full;
    if (!(row[k] > starved - surely_lit)) continue;
    const T share = std::exp(starved - predicted(sinogram, view, k));
    codes[k] = static_cast<std::uint8_t>(std::clamp<T>(full * share, 1, full));
  }
}

template <class T>
std::size_t RayTrust<T>::assess(std::size_t slice, const Sinogram<T>& sinogram, double starved) {
  const std::size_t views = sinogram.views.count;
  Row* rows = rows_ + slice * views;
  std::size_t doubted = 0;
  for (std::size_t view = 0; view < views; ++view) {
    const T others =
        dispatch([row = sinogram.row(view), limit = static_cast<T>(starved), size = detectors_] {
          T count = 0;
#pragma omp simd reduction(+ : count)
          for (std::size_t k = 0; k < size; ++k) count += row[k] <= limit ? T{0} : T{1};
          return count;
        });
    rows[view] = Row::believed;
    if (others == 0) continue;
    std::uint8_t* codes = codes_ + (slice * views + view) * detectors_;
    weigh_row(sinogram, view, static_cast<T>(starved), codes);
    rows[view] = *std::max_element(codes, codes + detectors_) > 0 ? Row::mixed : Row::lost;
    for (std::size_t k = 0; k < detectors_; ++k)
      doubted += is_hardly_believed(slice * views + view, k) ? 1 : 0;
  }
  for (std::size_t view = 0; view < views; ++view) {
    if (rows[view] == Row::mixed) bridge_gaps(sinogram.row(view), detectors_);
  }
  // A view without any ray gets those of the nearest one.
  const auto kept = [&](std::size_t view) { return view < views && rows[view] != Row::lost; };
  for (std::size_t view = 0; view < views; ++view) {
    if (kept(view)) continue;
    std::size_t away = 1;
    while (away < views && !kept(view - away) && !kept(view + away)) ++away;
    if (away == views) {
      std::fill_n(sinogram.row(view), detectors_, T{0});
    } else {
      std::copy_n(sinogram.row(kept(view - away) ? view - away : view + away), detectors_,
                  sinogram.row(view));
    }
  }
  return doubted;
}

template <class T>
void RayTrust<T>::reopen_gaps(std::size_t slice, const Sinogram<T>& sinogram) const {
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    const std::size_t row = slice * sinogram.views.count + view;
    for (std::size_t k = 0; rows_[row] != Row::believed && k < detectors_; ++k) {
      if (codes_[row * detectors_ + k] == 0) sinogram.row(view)[k] = NAN;
    }
  }
}

template <class T>
bool RayTrust<T>::is_hardly_believed(std::size_t row, std::size_t detector) const {
  if (rows_[row] != Row::mixed) return false;
  const std::uint8_t code = codes_[row * detectors_ + detector];
  return code > 0 && code < hardly;
}

// The system is tridiagonal, and its transpose has the same pivots.
template <class T>
void RayTrust<T>::solve(std::size_t view, bool transposed, T* row, std::size_t worker) const {
  if (rows_[view] == Row::lost) std::fill_n(row, detectors_, T{0});
  if (rows_[view] != Row::mixed) return;
  const std::uint8_t* codes = codes_ + view * detectors_;
  double* pivots = pivots_ + worker * detectors_;
  const auto pull = [&](std::size_t k) { return 1 - weight_of(codes[k]); };
  const auto weigh = [&](std::size_t k) { row[k] = static_cast<T>(weight_of(codes[k])) * row[k]; };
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
void RayTrust<T>::blend(std::size_t row, T* values, std::size_t worker) const {
  solve(row, false, values, worker);
}

template <class T>
void RayTrust<T>::blend_transposed(std::size_t row, T* values, std::size_t worker) const {
  solve(row, true, values, worker);
}

MLBPGD_INSTANTIATE_CLASS(RayTrust)

}  // namespace mlbpgd::detail
