#include "tomography/filtered/ramp_fit.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// What is wider than this share of the kernels' reach is smooth.
constexpr double bell_share = 0.13;

std::size_t reach_for(std::size_t detectors) { return ceil_div(detectors, 4); }

/// The kernel of min(|f|, knee), at a lag other than 0.
double levelled_ramp(double lag, double knee) {
  return -std::pow(std::sin(pi * knee * lag) / (pi * lag), 2);
}

template <class T>
double dot(const T* a, const T* b, std::size_t size) {
  return dispatch([=] {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < size; ++i) sum += static_cast<double>(a[i]) * b[i];
    return sum;
  });
}

}  // namespace

template <class T>
std::size_t RampFit<T>::length_for(std::size_t detectors) {
  return fft_length_for(detectors + 2 * reach_for(detectors));
}

template <class T>
RampFit<T>::RampFit(const ScanGrid& grid, const ViewTable& views, const RayTrust<T>& trust,
                    Team& team, Arena& arena)
    : grid_(grid),
      views_(views),
      trust_(trust),
      team_(team),
      reach_(reach_for(grid.detectors)),
      filter_(length_for(grid.detectors), team, arena),
      ramp_(filter_.take_response(arena)),
      bell_(filter_.take_response(arena)),
      products_(arena.take<Products>(views.count())) {}

template <class T>
bool RampFit<T>::prepare() {
  if (!filter_.prepare()) return false;
  const auto side = static_cast<double>(std::max(grid_.rows, grid_.columns));
  const double finest = std::min(grid_.ray_spacing(), 1.0);
  const double knee = finest / (views_.typical_gap() * side);
  // Two knees round the corner off.
  const auto ramp = [&](std::ptrdiff_t lag) {
    const auto at = static_cast<double>(lag);
    return (levelled_ramp(at, std::min(0.6 * knee, finest / 2)) +
            levelled_ramp(at, std::min(1.4 * knee, finest / 2))) /
           2;
  };
  const auto reach = static_cast<std::ptrdiff_t>(reach_);
  const auto bell = [&](std::ptrdiff_t lag) {
    return std::exp(
        -std::pow(static_cast<double>(lag) / (bell_share * static_cast<double>(reach)), 2) / 2);
  };
  // The tails that are cut off leave a little weight on a view's level, which holds the image's.
  double middle = 1 / (pi * pi * static_cast<double>(reach_));
  double squares = 0;
  double bell_sum = 1;
  for (std::ptrdiff_t lag = 1; lag <= reach; ++lag) {
    middle -= 2 * ramp(lag);
    squares += 2 * ramp(lag) * ramp(lag);
    bell_sum += 2 * bell(lag);
  }
  filter_.set_response(
      [&](std::ptrdiff_t lag) {
        return lag == 0 ? middle : std::abs(lag) <= reach ? ramp(lag) : 0;
      },
      ramp_);
  filter_.set_response(
      [&](std::ptrdiff_t lag) { return std::abs(lag) <= reach ? bell(lag) / bell_sum : 0; }, bell_);
  typical_gain_ = views_.mean_weight() * std::sqrt(squares + middle * middle) /
                  (grid_.pixel_size * grid_.pixel_size);
  return true;
}

template <class T>
void RampFit<T>::write_mirrored(const T* row, T* line) const {
  const T* end = row + grid_.detectors;
  T* next = std::copy(row, end, std::reverse_copy(row, row + reach_, line));
  std::fill(std::reverse_copy(end - reach_, end, next), line + filter_.length(), T{0});
}

template <class T>
void RampFit<T>::damp_rings(const T* ring_weights, T* r) const {
  if (ring_weights == nullptr) return;
  const std::size_t width = grid_.detectors;
  const std::size_t views = views_.count();
  team_.run(ceil_div(width, block_size), [&](std::size_t task, std::size_t /*worker*/) {
    dispatch([=, weights = ring_weights + task * block_size, first = r + task * block_size,
              size = std::min(block_size, width - task * block_size)] {
      BlockBuffer<T> sums{};
      for (std::size_t view = 0; view < views; ++view) {
#pragma omp simd
        for (std::size_t k = 0; k < size; ++k) sums[k] += first[view * width + k];
      }
      for (std::size_t k = 0; k < size; ++k)
        sums[k] *= (1 - std::sqrt(weights[k])) / static_cast<T>(views);
      for (std::size_t view = 0; view < views; ++view) {
#pragma omp simd
        for (std::size_t k = 0; k < size; ++k) first[view * width + k] -= sums[k];
      }
    });
  });
}

template <class T>
typename RampFit<T>::Products RampFit<T>::weigh(std::size_t slice, const T* ring_weights, T* r,
                                                const T* other) const {
  const std::size_t first_row = slice * views_.count();
  const std::size_t width = grid_.detectors;
  team_.run(views_.count(), [&](std::size_t view, std::size_t worker) {
    products_[view].with_other = dot(r + view * width, other + view * width, width);
    trust_.blend(first_row + view, r + view * width, worker);
  });
  damp_rings(ring_weights, r);
  const auto fill = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    write_mirrored(r + view * width, line);
  };
  const auto take = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    T* row = r + view * width;
    const T* filtered = line + reach_;
    const auto weight = static_cast<T>(views_.weight(view) / (grid_.pixel_size * grid_.pixel_size));
    products_[view].own = weight * dot(row, filtered, width);
    for (std::size_t k = 0; k < width; ++k) row[k] = weight * filtered[k];
  };
  filter_.apply(views_.count(), ramp_, fill, take);
  damp_rings(ring_weights, r);
  team_.run(views_.count(), [&](std::size_t view, std::size_t worker) {
    trust_.blend_transposed(first_row + view, r + view * width, worker);
  });
  Products total{0, 0};
  for (std::size_t view = 0; view < views_.count(); ++view) {
    total.own += products_[view].own;
    total.with_other += products_[view].with_other;
  }
  return total;
}

template <class T>
void RampFit<T>::move_smooth_part(T* r, T* b) const {
  const std::size_t width = grid_.detectors;
  const auto fill = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    write_mirrored(r + view * width, line);
  };
  const auto take = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    for (std::size_t k = 0; k < width; ++k) {
      r[view * width + k] -= line[reach_ + k];
      b[view * width + k] += line[reach_ + k];
    }
  };
  filter_.apply(views_.count(), bell_, fill, take);
}

MLBPGD_INSTANTIATE_CLASS(RampFit)

}  // namespace mlbpgd::detail
