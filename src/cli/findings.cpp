#include "cli/findings.hpp"

#include <algorithm>

#include "cli/console.hpp"

namespace mlbpgd::cli {

void Findings::add(const Summary& summary) {
  if (summary.noise) noises_.push_back(*summary.noise);
  const Repairs& more = summary.repairs;
  repairs_.hot_pixels += more.hot_pixels;
  repairs_.saturated_pixels += more.saturated_pixels;
  repairs_.blank_pixels += more.blank_pixels;
  repairs_.psf_pedestal = std::max(repairs_.psf_pedestal, more.psf_pedestal);
  repairs_.psf_resampled_axes = std::max(repairs_.psf_resampled_axes, more.psf_resampled_axes);
  repairs_.psf_narrowing = std::max(repairs_.psf_narrowing, more.psf_narrowing);
}

void Findings::tell(Session& session) const {
  auto& numbers = session.report().numbers;
  const auto report_median = [&](const char* key, double Noise::*field) {
    std::vector<double> values(noises_.size());
    std::transform(noises_.begin(), noises_.end(), values.begin(),
                   [&](const Noise& noise) { return noise.*field; });
    if (!values.empty()) numbers[key] = median(values);
  };
  report_median("noise_gain", &Noise::gain);
  report_median("noise_offset", &Noise::offset);
  report_median("noise_correlation", &Noise::correlation);

  if (session.non_finite() > 0) {
    session.warn(
        format("%zu pixels are NaN or infinite, and were treated as masked", session.non_finite()));
  }
  if (session.negative() > 0) {
    session.warn(
        format("%zu pixels are negative; if a sky or an offset was subtracted, add it back to the "
               "image and give it as --background",
               session.negative()));
  }
  const auto count = [&](const char* key, std::size_t pixels, const char* fate) {
    if (pixels == 0) return;
    numbers[key] = static_cast<double>(pixels);
    session.warn(format("%zu %s %s", pixels, pixels == 1 ? "pixel is" : "pixels are", fate));
  };
  count("hot_pixels", repairs_.hot_pixels, "hot or dead, and filled in from the surroundings");
  count("saturated_pixels", repairs_.saturated_pixels,
        "saturated, and taken to be at least that bright");
  count("blank_pixels", repairs_.blank_pixels,
        "in a blank wedge or border of zeros, and left out of the fit");

  // The plan has warned of these two.
  if (repairs_.psf_pedestal > 0) numbers["psf_pedestal"] = repairs_.psf_pedestal;
  if (repairs_.psf_resampled_axes > 0) {
    numbers["psf_resampled_axes"] = static_cast<double>(repairs_.psf_resampled_axes);
  }
  if (repairs_.psf_narrowing > 0) {
    numbers["psf_narrowing"] = repairs_.psf_narrowing;
    session.warn(
        format("the PSF is too wide for this image, and was narrowed by %.0f%%; check its "
               "width and pixel size",
               100 * repairs_.psf_narrowing));
  }
}

}  // namespace mlbpgd::cli
