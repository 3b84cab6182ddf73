// The fit is by adaptive moments: under a Gaussian window of its own covariance, a Gaussian shows
// half of that. So the window moves to the light's centroid, and takes twice its covariance.
#include "deconvolution/psf/spot.hpp"

#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"

namespace mlbpgd::detail {
namespace {

/// Beyond this, spots differ by more than their noise, so a brighter one is no better a witness.
constexpr double full_significance = 100;
/// The share by which the variances of points differ: across the field, and by where in a pixel
/// they lie.
constexpr double shape_tolerance = 0.15;

/// Added to the window's variance, so that it does not cling to the pixels of a narrow spot.
constexpr double window_margin = 0.25;
// In FWHMs of the window.
constexpr double core_radius = 1.5;
constexpr double shell_radius = 2.1;
constexpr double clear_radius = 4;
/// The middle of a spot, as a share of the Gaussian's height.
constexpr float summit = 0.7F;
/// The widest spot, in bins, that is not left to larger bins. Stacks stretch a PSF along z.
constexpr PerAxis widest{40, 12, 12};

/// Moves the window one step. `offset` is its centre among the samples.
bool adapt(const Samples& core, PerAxis& offset, Covariance& window) {
  const Ruler ruler(window);
  const auto cz = static_cast<float>(offset[0]);
  const auto cy = static_cast<float>(offset[1]);
  const auto cx = static_cast<float>(offset[2]);
  const Sums<10> sums = dispatch([&]() MLBPGD_INLINE_LAMBDA {
    const float* planes = core.offsets[0];
    const float* rows = core.offsets[1];
    const float* columns = core.offsets[2];
    const float* values = core.values;
    float s = 0, sz = 0, sy = 0, sx = 0, zz = 0, zy = 0, zx = 0, yy = 0, yx = 0, xx = 0;
#pragma omp simd reduction(+ : s, sz, sy, sx, zz, zy, zx, yy, yx, xx)
    for (std::size_t i = 0; i < core.count; ++i) {
      const float z = planes[i] - cz;
      const float y = rows[i] - cy;
      const float x = columns[i] - cx;
      const float light =
          values[i] * inline_exp(static_cast<float>(-gaussian_decay) * ruler.squared(z, y, x));
      s += light, sz += light * z, sy += light * y, sx += light * x;
      zz += light * z * z, zy += light * z * y, zx += light * z * x;
      yy += light * y * y, yx += light * y * x, xx += light * x * x;
    }
    return Sums<10>{s, sz, sy, sx, zz, zy, zx, yy, yx, xx};
  });
  if (!(sums[0] > 0)) return false;
  const Covariance second{
      {{sums[4], sums[5], sums[6]}, {sums[5], sums[7], sums[8]}, {sums[6], sums[8], sums[9]}}};
  for (std::size_t a = 0; a < max_rank; ++a) {
    offset[a] += 1.5 * sums[1 + a] / sums[0];
    for (std::size_t b = 0; b < max_rank; ++b) {
      window[a][b] = 2 * (second[a][b] - sums[1 + a] * sums[1 + b] / sums[0]) / sums[0];
    }
  }
  window = widened(window, window_margin);
  return is_positive(widened(window, -0.9 * window_margin));
}

/// The covariance of the Gaussian on which the window would settle, kept off zero.
Covariance without_margin(const Covariance& window) {
  const Covariance correction = inverse(widened(window, window_margin));
  Covariance shape = widened(window, 0.05 - 2 * window_margin);
  for (std::size_t k = 0; k < 9; ++k) {
    shape[k / 3][k % 3] += 2 * window_margin * window_margin * correction[k / 3][k % 3];
  }
  return shape;
}

/// With a margin, since both measures are uncertain.
double unevenness(const Background& fit) {
  return std::sqrt(std::max(fit.scatter * fit.scatter - 2 * fit.noise * fit.noise, 0.0));
}

void inspect_pixels(const Field& field, Spot& spot) {
  const Shape& shape = field.values.shape();
  // Stacks are often thin, and the other beads may supply the missing planes.
  const PerAxis needed{shape[0] > 1 ? 0.75 * fwhm_along(spot.shape, 0) : 0,
                       core_radius * fwhm_along(spot.shape, 1),
                       core_radius * fwhm_along(spot.shape, 2)};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double room =
        std::min(spot.centre[axis], static_cast<double>(shape[axis] - 1) - spot.centre[axis]);
    spot.cut_off = spot.cut_off || room + 0.5 < needed[axis];
  }
  const Region box = box_around(spot.centre, in_pixels(1, spot.shape), shape);
  const auto pixels = field.values.crop(box.origin, box.shape);
  spot.top = -HUGE_VALF;
  for_elements(pixels, [&](const Index& /*at*/, float value) {
    spot.top = std::max(spot.top, value);
    spot.cut_off = spot.cut_off || std::isnan(value);
  });
  for_elements(pixels, [&](const Index& /*at*/, float value) {
    spot.at_top += value == spot.top ? 1 : 0;
    spot.below_top += value < spot.top && value > spot.top - 3 * field.least_noise ? 1 : 0;
  });
}

}  // namespace

// Noise moves a variance by 3/significance of itself; twice that is allowed.
bool has_shape(const Spot& spot, const Covariance& shape, double slack) {
  const double tolerance = slack + std::sqrt(shape_tolerance * shape_tolerance +
                                             36 / (spot.significance * spot.significance));
  const Covariance scale = widened(shape, 0.25);
  for (std::size_t a = 0; a < max_rank; ++a) {
    for (std::size_t b = a; b < max_rank; ++b) {
      const double difference = std::abs(spot.shape[a][b] - shape[a][b]);
      if (difference > tolerance * std::sqrt(scale[a][a] * scale[b][b])) return false;
    }
  }
  return true;
}

double credit_of(const Spot& spot) {
  const double share = std::min(spot.significance / full_significance, 1.0);
  return share * share;
}

SpotFitter::SpotFitter(Arena& arena) : core_(16384, arena), shell_(1024, arena) {}

// The core's values are left in units of the background's scatter, so that floats can sum them.
void SpotFitter::gather(const Field& field, const Covariance& window, Spot& spot) {
  const Ruler ruler(window);
  const auto box = [&](double radius) {
    return box_around(spot.centre, in_pixels(radius, window), field.values.shape());
  };
  shell_.gather(field.values, box(shell_radius), spot.centre, ruler, core_radius, shell_radius);
  spot.background = fit_background(shell_, field.least_noise);
  core_.gather(field.values, box(core_radius), spot.centre, ruler, 0, core_radius);
  for (std::size_t i = 0; i < core_.count; ++i) {
    const double level =
        spot.background.at(core_.offsets[0][i], core_.offsets[1][i], core_.offsets[2][i]);
    core_.values[i] = static_cast<float>((core_.values[i] - level) / spot.background.scatter);
  }
}

// Noise does not correlate between neighbouring residuals, and a wrong shape does.
void SpotFitter::judge(const Field& field, Spot& spot) {
  const Ruler ruler(spot.shape);
  double light = 0;
  double energy = 0;
  double overlap = 0;
  for (std::size_t i = 0; i < core_.count; ++i) {
    const double squared =
        ruler.squared(core_.offsets[0][i], core_.offsets[1][i], core_.offsets[2][i]);
    const double model = inline_exp(-gaussian_decay * squared);
    core_.spare[i] = static_cast<float>(model);
    light += model;
    energy += model * model;
    overlap += model * core_.values[i];
  }
  const double height = overlap / energy;
  double products = 0;
  double grain = 0;
  double summit_pixels = 0;
  double summit_lack = 0;
  double summit_grain = 0;
  std::array<double, 5> last{};
  for (std::size_t i = 0; i < core_.count; ++i) {
    last = {core_.values[i] - height * core_.spare[i], last[0], last[1], last[2], last[3]};
    products += last[0] * last[1];
    // The fourth difference keeps the variance of noise, and next to nothing of a smooth misfit.
    const double rough = last[0] + last[4] - 4 * (last[1] + last[3]) + 6 * last[2];
    grain += rough * rough / 70;
    if (i < 2 || core_.spare[i - 2] < summit) continue;
    ++summit_pixels;
    summit_lack -= last[2];
    summit_grain += rough * rough / 70;
  }
  const double unit = spot.background.scatter;
  const double noise = std::pow(spot.background.noise / unit, 2);
  spot.height = height * unit;
  spot.significance = height * std::sqrt(energy);
  spot.misfit = products / (height * height * energy);
  spot.gain =
      unit * std::max(grain - static_cast<double>(core_.count) * noise, 0.0) / (height * light);
  const double doubt = 3 * std::sqrt(std::max(summit_grain, summit_pixels * noise));
  spot.flattening = (summit_lack - doubt) / (std::max(summit_pixels, 1.0) * height);
  inspect_pixels(field, spot);

  const Region box =
      box_around(spot.centre, in_pixels(clear_radius, spot.shape), field.values.shape());
  shell_.gather(field.values, box, spot.centre, ruler, shell_radius, clear_radius);
  spot.unevenness =
      std::max(unevenness(spot.background), unevenness(fit_background(shell_, field.least_noise)));
}

std::optional<Spot> SpotFitter::fit(const Field& field, const PerAxis& place, const PerAxis& bin) {
  Spot spot{};
  spot.centre = place;
  Covariance window{};
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    window[axis][axis] = 2 * bin[axis] * bin[axis];
  bool settled = false;
  for (int round = 0; round < 12 && !settled; ++round) {
    gather(field, window, spot);
    const Covariance before = window;
    PerAxis offset{};
    for (int step = 0; step < 4; ++step) {
      if (!adapt(core_, offset, window)) return {};
    }
    // As pixels enter and leave, noise keeps a faint spot's window moving a little.
    const double tolerance = round < 6 ? 0.01 : 0.05;
    settled = true;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const double width = fwhm_along(window, axis);
      spot.centre[axis] += offset[axis];
      if (width > widest[axis] * bin[axis] || !(std::abs(offset[axis]) < width)) return {};
      const double change = std::abs(width - fwhm_along(before, axis)) + std::abs(offset[axis]);
      settled = settled && change < tolerance * width;
    }
  }
  if (!settled) return {};
  spot.shape = without_margin(window);
  gather(field, window, spot);
  if (shell_.count < 8 || core_.count == 0) return {};
  judge(field, spot);
  return spot.height > 0 ? std::optional(spot) : std::nullopt;
}

}  // namespace mlbpgd::detail
