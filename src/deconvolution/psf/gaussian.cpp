// The widths of a Gaussian blur, from the spectrum of an image that shows no point.
#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "deconvolution/psf/ellipsoid.hpp"
#include "deconvolution/psf/scratch.hpp"
#include "mlbpgd/psf.hpp"
#include "model/spectrum/width_fit.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// A patch is about so many widths long, and its frequencies then reach well into the noise.
constexpr double widths_in_a_patch = 32;
constexpr std::size_t fitted_frequencies = 32;
constexpr std::size_t fitted_pixels = std::size_t{1} << 22;
/// An axis that is shorter has no frequency beyond the window's main lobe to spare.
constexpr std::size_t shortest_axis = 16;
/// A narrower Gaussian is one pixel.
constexpr double least_sigma = 0.3;

/// As shares of the width: how far photographs mislead a perfect fit, and how far they make one
/// axis seem to differ from the other.
constexpr double scene_error = 0.08;
constexpr double scene_anisotropy = 0.15;

/// Shares of the widths; infinite where the image tells nothing.
struct GaussianFit {
  PerAxis sigma{1, 1, 1};
  PerAxis error{HUGE_VAL, HUGE_VAL, HUGE_VAL};
};

/// Each axis is fitted in the frequencies that face it. Those depend on all the widths, so it takes
/// a few rounds.
GaussianFit fit_gaussian(const PatchSpectrum& spectrum) {
  GaussianFit fit;
  const double noise = spectrum.rim(fit.sigma).power;
  // Edges give p = axes + 1, and photographs, which also have lines, a little less.
  const ScenePrior prior{spectrum.axes() + 0.7, 12, spectrum.axes() + 3.0};
  for (int round = 0; round < 8; ++round) {
    const PerAxis widths = fit.sigma;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (spectrum.patch()[axis] < shortest_axis) continue;
      SceneBand band;
      for (const Ring& ring : spectrum.rings(widths, 0.125, axis)) {
        // Farther in, a ring tells of the size of objects, and nothing of the blur.
        if (ring.radius > 0.3) band.add(ring, noise, fade_in(ring.power / noise, 1.15, 2.5));
      }
      fit.error[axis] = HUGE_VAL;
      if (band.length() < 2) {
        fit.sigma[axis] *= round < 2 ? 2 : 1;
        continue;
      }
      const WidthFit found = fit_width(
          band, [](double radius) { return -radius * radius; }, prior, 2);
      fit.sigma[axis] = std::max(widths[axis] * found.scale, least_sigma);
      // Neighbouring rings share their errors, and a scene that fits badly misleads more.
      fit.error[axis] = 1.4 * found.deviation * std::max(found.scatter / 0.15, 1.0);
    }
  }
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    // The window makes a blur seem narrower.
    const double share = fit.sigma[axis] / spectrum.window_width(axis);
    if (share > 0.7) fit.error[axis] = HUGE_VAL;
    if (fit.error[axis] < HUGE_VAL) fit.sigma[axis] /= std::sqrt(1 - share * share);
  }
  return fit;
}

/// Most blurs are round, so rows and columns keep only the difference that is sure.
void pool_plane(GaussianFit& fit) {
  const std::size_t best = fit.error[1] <= fit.error[2] ? 1 : 2;
  const std::size_t other = 3 - best;
  if (fit.error[other] == HUGE_VAL) {
    fit.sigma[other] = fit.sigma[best];
    fit.error[other] = std::hypot(fit.error[best], scene_anisotropy);
    return;
  }
  const double apart = std::log(fit.sigma[other] / fit.sigma[best]);
  const double of_best = std::pow(fit.error[best], 2) + std::pow(scene_anisotropy, 2);
  const double of_other = std::pow(fit.error[other], 2) + std::pow(scene_anisotropy, 2);
  const double pull = apart * std::exp(-apart * apart / (2 * (of_best + of_other)));
  fit.sigma[best] *= std::exp(pull * of_best / (of_best + of_other));
  fit.sigma[other] /= std::exp(pull * of_other / (of_best + of_other));
}

template <class T>
Result<GaussianFit> fit_patches(const View<const T>& volume, const Shape& patch,
                                PatchWeights weights) {
  Shape lowest = patch;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    lowest[axis] = patch[axis] < shortest_axis ? 1 : fitted_frequencies;
  PatchSpectrum spectrum(volume.shape(), patch, lowest, std::max(fitted_pixels, 8 * patch.size()));
  Scratch scratch;
  if (const Status status = scratch.carve([&](Arena& arena) { spectrum.carve_scratch(arena); });
      !status)
    return status;
  // If the highest value is in every patch, it is the scene's white.
  for (const double suspect : {weights.suspect[0], HUGE_VAL}) {
    weights.suspect[0] = suspect;
    spectrum.begin();
    spectrum.add<T>({volume, {}, {}}, {}, {{}, volume.shape()}, weights);
    if (spectrum.rim({1, 1, 1}).power > 0) return fit_gaussian(spectrum);
  }
  return GaussianFit{};
}

}  // namespace
}  // namespace detail

template <class T>
Result<PsfSummary> measure_gaussian(View<const T> image) {
  using namespace detail;
  if (image.empty()) return failure(Error::invalid_argument, "the image is missing");
  if (const Status status = check_shape("image", image.shape()); !status) return status;
  const View<const T> volume = as_volume(image);
  const Shape& shape = volume.shape();
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for_elements(volume, [&](const Index& /*at*/, double value) {
    if (!std::isfinite(value)) return;
    least = std::min(least, value);
    most = std::max(most, value);
  });
  const PatchWeights weights{0, 0, 0, (most - least) * (most - least), {most, HUGE_VAL}};

  GaussianFit fit;
  const double longest = shape[0] >= shortest_axis ? 128 : 1024;
  Shape patch{1, 1, 1};
  for (int round = 0; round < 4 && most > least; ++round) {
    bool grows = false;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const auto length = static_cast<double>(patch[axis]);
      const double wanted =
          fit.error[axis] < HUGE_VAL ? widths_in_a_patch * fit.sigma[axis] : 2 * length;
      const double next =
          std::min({std::max(wanted, 64.0), longest, static_cast<double>(shape[axis])});
      if (next < 1.25 * length || shape[axis] < shortest_axis) continue;
      patch[axis] = static_cast<std::size_t>(next);
      grows = true;
    }
    if (!grows) break;
    const Result<GaussianFit> found = fit_patches(volume, patch, weights);
    if (!found) return found.status();
    // Gaps may leave no longer patch whole.
    if (round == 0 || found->error != GaussianFit{}.error) fit = *found;
  }
  if (fit.error == GaussianFit{}.error) {
    return failure(Error::invalid_argument,
                   "the image cannot tell the width of its blur: it is too small, has too many "
                   "gaps, or shows no detail above its noise");
  }
  if (std::min(shape[1], shape[2]) >= shortest_axis) pool_plane(fit);

  PsfSummary summary;
  const std::size_t rank = image.shape().rank();
  for (std::size_t own = 0, axis = max_rank - rank; own < rank; ++own, ++axis) {
    if (shape[axis] == 1) continue;
    // Too wide a PSF rings, and too narrow a one only does less.
    const double error = std::hypot(fit.error[axis], scene_error);
    summary.sigma[own] = fit.sigma[axis] / (1 + error - scene_error);
    summary.sigma_error[own] = error * fit.sigma[axis];
    summary.fwhm[own] = fwhm_of_a_deviation * summary.sigma[own];
  }
  return summary;
}

#define INSTANTIATE(T) template Result<PsfSummary> measure_gaussian(View<const T>);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
