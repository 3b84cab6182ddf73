#include "tomography/filtered/ray_trust.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::uint8_t full = 255;
/// A weight of a tenth.
constexpr std::uint8_t hardly = 80;

/// This code, like 0, has no weight.
constexpr std::uint8_t shadowed = 1;
/// A dense part's shadow falls by more than this from one ray to the next.
constexpr double steep_fall = 0.2;
constexpr std::size_t least_starving = 16;
/// What a ray without counts is taken for, above the starved level.
constexpr double darkest_excess = 3;

double weight_of(std::uint8_t code) {
  return code > shadowed ? code * code / static_cast<double>(full * full) : 0;
}

/// visit(first, end) for each run of rays above `dense`, with the steep flanks that lead up to it.
template <class T, class Visit>
void for_shadows(const T* row, std::size_t size, T dense, Visit visit) {
  const auto foot = [&](std::size_t k, std::size_t step) {
    while (k + step < size &&
           (!(row[k + step] <= dense) || !(row[k] - row[k + step] <= steep_fall)))
      k += step;
    return k;
  };
  for (std::size_t k = 0; k < size; ++k) {
    if (!(row[k] > dense)) continue;
    const std::size_t first = foot(k, SIZE_MAX);
    k = foot(k, 1);
    if (std::max(row[first], row[k]) < dense - 2 * steep_fall) visit(first, k + 1);
  }
}

}  // namespace

template <class T>
RayTrust<T>::RayTrust(std::size_t views, std::size_t detectors, Team& team, Arena& arena)
    : team_(team),
      detectors_(detectors),
      codes_(arena.take<std::uint8_t>(views * detectors)),
      rows_(arena.take<Row>(views)),
      pivots_(arena.take<double>(team.size() * detectors)) {}

template <class T>
void RayTrust<T>::weigh_row(std::size_t view, const T* row, T starved) {
  std::uint8_t* codes = codes_ + view * detectors_;
  for (std::size_t k = 0; k < detectors_; ++k) {
    codes[k] = row[k] <= starved ? full : 0;
    if (row[k] > starved)
      codes[k] =
          static_cast<std::uint8_t>(std::max<T>(full * std::exp(starved - row[k]), shadowed + 1));
  }
  rows_[view] = Row::mixed;
}

// Pixels model the rim of a dense part so badly that its whole shadow is left out. That is done in
// all views or none, since they must agree on whether the part is there.
template <class T>
void RayTrust<T>::mark_shadows(const Sinogram<T>& sinogram, T starved, T dense) {
  const std::size_t views = sinogram.views.count;
  std::size_t shaded = 0;
  for (std::size_t view = 0; view < views; ++view) {
    std::size_t width = 0;
    for_shadows(sinogram.row(view), detectors_, dense,
                [&](std::size_t first, std::size_t end) { width += end - first; });
    shaded += width > 0 && width < detectors_ / 3 ? 1 : 0;
  }
  has_shadows_ = 10 * shaded > 9 * views;
  for (std::size_t view = 0; has_shadows_ && view < views; ++view) {
    weigh_row(view, sinogram.row(view), starved);
    std::uint8_t* codes = codes_ + view * detectors_;
    for_shadows(sinogram.row(view), detectors_, dense, [&](std::size_t first, std::size_t end) {
      std::fill(codes + first, codes + end, shadowed);
    });
  }
}

template <class T>
std::size_t RayTrust<T>::assess(const Sinogram<T>& sinogram, double starved, double dense) {
  const auto limit = static_cast<T>(starved);
  std::size_t starving = 0;
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    const T* row = sinogram.row(view);
    const auto [others, above] = dispatch([row, limit, size = detectors_] {
      T not_below = 0;
      T higher = 0;
#pragma omp simd reduction(+ : not_below, higher)
      for (std::size_t k = 0; k < size; ++k) {
        not_below += row[k] <= limit ? T{0} : T{1};
        higher += row[k] > limit ? T{1} : T{0};
      }
      return std::array<T, 2>{not_below, higher};
    });
    starving += static_cast<std::size_t>(above);
    rows_[view] = Row::believed;
    if (others > 0) weigh_row(view, row, limit);
  }
  has_shadows_ = false;
  if (starving >= least_starving) mark_shadows(sinogram, limit, static_cast<T>(dense));
  std::size_t doubted = 0;
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    if (rows_[view] == Row::believed) continue;
    const std::uint8_t* codes = codes_ + view * detectors_;
    doubted += std::count_if(codes, codes + detectors_,
                             [](std::uint8_t code) { return code > 0 && code < hardly; });
    if (*std::max_element(codes, codes + detectors_) <= shadowed) rows_[view] = Row::lost;
  }
  return doubted;
}

template <class T>
void RayTrust<T>::keep_shadows(const Sinogram<T>& sinogram, double starved) const {
  const auto darkest = static_cast<T>(starved + darkest_excess);
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    T* row = sinogram.row(view);
    const std::uint8_t* codes = codes_ + view * detectors_;
    for (std::size_t first = 0, end = 0; first < detectors_; first = end) {
      for (end = first; rows_[view] == Row::mixed && end < detectors_ && codes[end] == shadowed;)
        ++end;
      if (end == first) row[end++] = 0;
      const T ground = row[first];
      const T rise =
          (row[end - 1] - ground) / static_cast<T>(std::max<std::size_t>(end - 1 - first, 1));
      for (std::size_t k = first; k < end; ++k) {
        const T height =
            (row[k] < darkest ? row[k] : darkest) - ground - rise * static_cast<T>(k - first);
        row[k] = std::isfinite(height) ? height : 0;
      }
    }
  }
}

// The system is tridiagonal, and its transpose has the same pivots.
template <class T>
void RayTrust<T>::solve(std::size_t view, bool transposed, T* row, std::size_t worker) const {
  if (rows_[view] == Row::lost) std::fill_n(row, detectors_, T{0});
  if (rows_[view] != Row::mixed) return;
  const std::uint8_t* codes = codes_ + view * detectors_;
  double* pivots = pivots_ + worker * detectors_;
  const auto pull = [&](std::size_t k) { return 1 - weight_of(codes[k]); };
  const auto weigh = [&](std::size_t k) {
    row[k] = codes[k] <= shadowed ? 0 : static_cast<T>(weight_of(codes[k])) * row[k];
  };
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
  team_.run(count,
            [&](std::size_t view, std::size_t worker) { blend(view, sinogram.row(view), worker); });
  for (std::size_t view = 0; view < count; ++view) {
    for (std::size_t away = 1; rows_[view] == Row::lost && away < count; ++away) {
      const auto kept = [&](std::size_t other) {
        return other < count && rows_[other] != Row::lost;
      };
      if (!kept(view - away) && !kept(view + away)) continue;
      std::copy_n(sinogram.row(kept(view - away) ? view - away : view + away), detectors_,
                  sinogram.row(view));
      break;
    }
  }
}

MLBPGD_INSTANTIATE_CLASS(RayTrust)

}  // namespace mlbpgd::detail
