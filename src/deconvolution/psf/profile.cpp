#include "deconvolution/psf/profile.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// A sixteenth of a FWHM wide, but wider near the axis, where they have few pixels and the PSF is
/// nearly Gaussian.
std::size_t ring_of(double squared) {
  return static_cast<std::size_t>(16 * (std::sqrt(squared + 0.1) - std::sqrt(0.1)));
}

/// One ring, or several that share a level.
struct Band {
  double level() const { return weighted_sum / weight; }
  double mean_square_radius() const { return weighted_squares / weight; }
  double variance() const { return pixels * pixels / weight; }

  void add(const Band& other) {
    pixels += other.pixels;
    weight += other.weight;
    weighted_sum += other.weighted_sum;
    weighted_squares += other.weighted_squares;
    end = std::max(end, other.end);
  }

  double pixels = 0;
  double weight = 0;
  double weighted_sum = 0;
  double weighted_squares = 0;
  /// The squared radius of its farthest pixel.
  double end = 0;
};

/// Pools each ring with those before it that are darker. Returns the number of bands.
std::size_t pool_rises(Band* bands, std::size_t rings) {
  std::size_t count = 0;
  for (std::size_t ring = 0; ring < rings; ++ring) {
    if (bands[ring].weight == 0) continue;
    bands[count++] = bands[ring];
    for (; count > 1 && bands[count - 1].level() >= bands[count - 2].level(); --count) {
      bands[count - 2].add(bands[count - 1]);
    }
  }
  return count;
}

/// The number of bands whose light, less so many standard deviations, is the most.
std::size_t count_lit(const Band* bands, std::size_t count, double deviations) {
  double light = 0;
  double variance = 0;
  double surest = 0;
  std::size_t lit = 0;
  for (std::size_t i = 0; i < count; ++i) {
    light += bands[i].level() * bands[i].pixels;
    variance += bands[i].variance();
    const double sure = light - deviations * std::sqrt(variance);
    if (sure > surest) lit = i + 1;
    surest = std::max(surest, sure);
  }
  return lit;
}

double level_at(const Band* bands, std::size_t count, double squared) {
  if (count == 0 || squared > bands[count - 1].end) return 0;
  const Band* outer = std::partition_point(
      bands, bands + count, [&](const Band& band) { return band.mean_square_radius() < squared; });
  if (count == 1 || outer == bands + count) return bands[count - 1].level();
  if (outer == bands) ++outer;
  const Band* inner = outer - 1;
  const double share = (squared - inner->mean_square_radius()) /
                       (outer->mean_square_radius() - inner->mean_square_radius());
  // A Gaussian through both; beside a band that is nearly dark, a straight line is safer.
  const double ratio = outer->level() / inner->level();
  return inner->level() * (ratio > 0.25 ? std::pow(ratio, share) : 1 + share * (ratio - 1));
}

/// The shape of the PSF's contours, which the spots' fits know only roughly. Whatever the profile,
/// a window of that shape sees second moments of that shape.
Covariance contour_shape(const Combination& noisy, Covariance window) {
  const View<const float> values(noisy.values, noisy.shape);
  const PerAxis middle = middle_of(noisy.shape);
  PerAxis reach = in_pixels(2, window);
  reach[0] /= 4;
  const Region core = box_around(middle, reach, noisy.shape);
  for (int round = 0; round < 8; ++round) {
    const Ruler ruler = Ruler::lateral(window);
    Covariance moments{{{1, 0, 0}, {}, {}}};
    for_positions(core, [&](const Index& at) {
      const double y = static_cast<double>(at[1]) - middle[1];
      const double x = static_cast<double>(at[2]) - middle[2];
      const double light =
          values(at[0], at[1], at[2]) * std::exp(-gaussian_decay * ruler.squared(0.0, y, x));
      moments[1][1] += light * y * y;
      moments[2][2] += light * x * x;
      moments[2][1] = moments[1][2] += light * y * x;
    });
    if (!is_positive(moments)) break;
    const double scale = std::sqrt(cofactor(window, 0, 0) / cofactor(moments, 0, 0));
    for (std::size_t k = 0; k < 4; ++k)
      window[1 + k / 2][1 + k % 2] = scale * moments[1 + k / 2][1 + k % 2];
  }
  return window;
}

}  // namespace

Status fit_profiles(const Combination& noisy, const Covariance& spot, Scratch& scratch,
                    float* out) {
  const Shape& shape = noisy.shape;
  const Ruler ruler = Ruler::lateral(contour_shape(noisy, spot));
  const PerAxis middle = middle_of(shape);
  const double corner =
      std::max(ruler.squared(0.0, middle[1], middle[2]), ruler.squared(0.0, middle[1], -middle[2]));
  const std::size_t rings = ring_of(corner) + 2;
  // The more planes, the higher the noise reaches in one of them.
  const double deviations = std::sqrt(1 + 2 * std::log(static_cast<double>(shape[0])));
  Band* memory = nullptr;
  const Status status = scratch.carve(
      [&](Arena& arena) { memory = arena.take<Band>(scratch.team().size() * rings); });
  if (!status) return status;
  scratch.team().run(shape[0], [&](std::size_t plane, std::size_t worker) {
    Band* bands = memory + worker * rings;
    std::fill_n(bands, rings, Band{});
    const Region region{{plane, 0, 0}, {1, shape[1], shape[2]}};
    std::size_t i = plane * shape[1] * shape[2];
    for_positions(region, [&](const Index& at) {
      const double squared = ruler.squared(place_of(at), middle);
      const double weight = noisy.precisions[i];
      const double value = noisy.values[i++];
      if (weight == 0) return;
      bands[ring_of(squared)].add({1, weight, weight * value, weight * squared, squared});
    });
    const std::size_t lit = count_lit(bands, pool_rises(bands, rings), deviations);
    float* to = out + plane * shape[1] * shape[2];
    for_positions(region, [&](const Index& at) {
      *to++ = static_cast<float>(level_at(bands, lit, ruler.squared(place_of(at), middle)));
    });
  });
  return {};
}

}  // namespace mlbpgd::detail
