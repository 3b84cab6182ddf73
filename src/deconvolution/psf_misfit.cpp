#include "deconvolution/psf_misfit.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "model/nodes/spread.hpp"
#include "solver/compact_kernel.hpp"

namespace mlbpgd::detail {
namespace {

/// A pixel is at its bound if it has less than this share of the blurred image's height above it.
constexpr double at_bound = 0.1;

/// Half the variance that the PSF has too much, in square pixels. The grid itself widens a point
/// between pixels by up to 1/8, which is no fault of the PSF.
constexpr double excess_of_points = 0.2;
/// The rings of edges leave holes in bright parts. Those of the right PSF hold up to half this
/// share of the light in all edges.
constexpr double share_of_holes = 0.015;
/// Points are not edges: most of their gain is at the bound, or deblurring multiplies their
/// squares.
constexpr double share_of_points = 0.8;
constexpr double concentration_of_points = 4.5;
/// Fineness is 1 for the blur of an edge, and from about this up for that of lines and points.
constexpr double fineness_of_lines = 1.6;
/// An image without rings gains at most about 3 times its penalty for each unit of narrowing.
constexpr double gain_of_rings = 3.2;

constexpr std::size_t strips = 8;

enum Term { bends, slopes, gain, gain_at_floor, holes, sharp_squares, blurred_squares, terms };

template <class T>
Sums<terms> sum_run(const Level<T>& level, const LinearModel<T>& model, Block run,
                    const PerAxis& widths, const ImageFacts<T>& facts) {
  const Shape grid = as_volume(level.shape);
  std::array<BlockBuffer<T>, 6> buffers;
  const T* x = level.x + run.begin;
  const T* y = model.prediction + run.begin;
  const T* gradient = level.gradient + run.begin;
  const T* floor = level.domain.lower.read(run, buffers[0]);
  const T* background = model.read_background(run, buffers[1]);
  T* residual = buffers[2].data();
  model.loss.derivative(model.data.read(run, buffers[3]), y, run.size, residual);
  return dispatch(
      [&, bent_x = buffers[3].data(), bent_y = buffers[4].data(), sloped = buffers[5].data()] {
        for (T* sum : {bent_x, bent_y, sloped}) std::fill_n(sum, run.size, T{0});
        for (std::size_t axis = max_rank, stride = 1; axis-- > 0; stride *= grid[axis]) {
          if (widths[axis] == 0) continue;
          const auto variance = static_cast<T>(widths[axis] * widths[axis]);
          const T* x_before = x - stride;
          const T* y_before = y - stride;
#pragma omp simd
          for (std::size_t i = 0; i < run.size; ++i) {
            const T rise = (y[i + stride] - y_before[i]) / 2;
            bent_x[i] += variance * (x_before[i] - 2 * x[i] + x[i + stride]);
            bent_y[i] += variance * (y_before[i] - 2 * y[i] + y[i + stride]);
            sloped[i] += variance * rise * rise;
          }
        }
        const auto photon = static_cast<T>(facts.gain);
        // A higher floor is that around a point, whose rings say nothing of edges.
        const T zero = facts.darkness + T{1e-6F} * facts.scale;
        T bend = 0;
        T slope = 0;
        T all = 0;
        T on_floor = 0;
        T in_holes = 0;
        T sharp = 0;
        T blurred = 0;
#pragma omp simd reduction(+ : bend, slope, all, on_floor, in_holes, sharp, blurred)
        for (std::size_t i = 0; i < run.size; ++i) {
          const T weight = 1 / (std::abs(y[i]) + photon);
          const T lit = y[i] - background[i] - floor[i];
          const bool held = x[i] - floor[i] < T{at_bound} * lit;
          const T pressed = held ? gradient[i] * bent_x[i] : 0;
          bend += weight * bent_y[i] * bent_y[i];
          slope += weight * sloped[i];
          all += residual[i] * bent_y[i];
          on_floor += pressed;
          const bool dark = held && floor[i] <= zero;
          // A known sky adds to the noise, but is no part of the scene.
          const T squared = lit * lit;
          const bool level_and_bright = 2 * sloped[i] < squared && squared > 10 * photon * y[i];
          in_holes += dark && level_and_bright ? weight * squared : 0;
          sharp += weight * (x[i] - floor[i]) * (x[i] - floor[i]);
          blurred += weight * squared;
        }
        return Sums<terms>{bend, slope, all, on_floor, in_holes, sharp, blurred};
      });
}

template <class T>
Sums<terms> sum_region(const Level<T>& level, const LinearModel<T>& model, const Region& region,
                       const PerAxis& widths, const ImageFacts<T>& facts) {
  const Shape grid = as_volume(level.shape);
  const auto on_block = [&](Block block) {
    Sums<terms> sums{};
    for_runs(region.shape, block.begin, block.size,
             [&](const Index& at, std::size_t /*done*/, std::size_t length) {
               const std::size_t row =
                   (region.origin[0] + at[0]) * grid[1] + region.origin[1] + at[1];
               const Sums<terms> part = sum_run(
                   level, model, {row * grid[2] + region.origin[2] + at[2], length}, widths, facts);
               for (std::size_t k = 0; k < terms; ++k) sums[k] += part[k];
             });
    return sums;
  };
  return sum_blocks(*model.team, region.shape.size(), compact(on_block));
}

}  // namespace

template <class T>
bool psf_is_too_wide(const Level<T>& level, const LinearModel<T>& model, const Region& frame,
                     const PerAxis& widths, const ImageFacts<T>& facts) {
  // Near the edges, a misfit may be that of what was assumed beyond them.
  Region inner = frame;
  double least_variance = HUGE_VAL;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (widths[axis] == 0) continue;
    const auto border = static_cast<std::size_t>(2 * widths[axis] + 1);
    if (frame.shape[axis] <= 2 * border) return false;
    inner.origin[axis] += border;
    inner.shape[axis] -= 2 * border;
    least_variance = std::min(least_variance, widths[axis] * widths[axis]);
  }
  std::array<Sums<terms>, strips> parts{};
  Sums<terms> sums{};
  for (std::size_t strip = 0; strip < strips; ++strip) {
    Region part = inner;
    part.origin[2] += inner.shape[2] * strip / strips;
    part.shape[2] = inner.origin[2] + inner.shape[2] * (strip + 1) / strips - part.origin[2];
    if (part.shape[2] > 0) parts[strip] = sum_region(level, model, part, widths, facts);
    for (std::size_t k = 0; k < terms; ++k) sums[k] += parts[strip][k];
  }
  // Noise that presses on the floor gains too, by up to its variance for each spot that is
  // resolved.
  const double of_noise = facts.gain * static_cast<double>(inner.shape.size()) / footprint(widths);
  // The brightest stars rule these sums, and a saturated one has no core to compare.
  if (std::isinf(facts.saturation) &&
      least_variance * (sums[gain_at_floor] - of_noise) > excess_of_points * sums[bends]) {
    return true;
  }
  if (!(sums[holes] > 0)) return false;
  if (sums[gain_at_floor] > share_of_points * sums[gain] ||
      sums[sharp_squares] > concentration_of_points * sums[blurred_squares])
    return false;
  const double ringing =
      sums[gain] / model.penalty->along(*model.team, level.x, level.x, 0).value / gain_of_rings;
  const auto pressed_without = [&](const Sums<terms>& left_out, double share) {
    const auto rest = [&](Term term) { return sums[term] - left_out[term]; };
    return rest(holes) > share * share_of_holes * rest(slopes);
  };
  // A camera's bad columns ring too, so half of that must show without any one strip of columns.
  const bool pressed = pressed_without({}, 1) &&
                       std::all_of(parts.begin(), parts.end(), [&](const Sums<terms>& strip) {
                         return pressed_without(strip, 0.5);
                       });
  // The same excess that makes edges ring also makes them seem finer.
  return pressed && ringing > 1 &&
         sums[bends] / sums[slopes] < fineness_of_lines + 0.1 * std::log(ringing);
}

#define INSTANTIATE(T)                                                                 \
  template bool psf_is_too_wide(const Level<T>&, const LinearModel<T>&, const Region&, \
                                const PerAxis&, const ImageFacts<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
