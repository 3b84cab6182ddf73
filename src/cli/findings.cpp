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
  repairs_.zingers += more.zingers;
  repairs_.dead_detectors += more.dead_detectors;
  repairs_.starved_rays += more.starved_rays;
  repairs_.stripe_level = std::max(repairs_.stripe_level, more.stripe_level);
  repairs_.beam_drift = std::max(repairs_.beam_drift, more.beam_drift);
  slices_with_outside_matter_ += more.outside_matter ? 1 : 0;
  without_time_ += summary.stop == Stop::time && summary.iterations == 0 ? 1 : 0;
  signed_slices_ += more.signed_image ? 1 : 0;
}

void Findings::tell(Session& session) const {
  if (without_time_ > 0) {
    session.warn(
        format("the time limit passed before the first iteration in %zu of %zu solves, whose "
               "results are hardly restored, if at all",
               without_time_, session.report().parts.size()));
  }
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
  const auto hidden = std::count_if(noises_.begin(), noises_.end(),
                                    [](const Noise& noise) { return noise.hidden; });
  if (hidden > 0) {
    numbers["hidden_noise"] = static_cast<double>(hidden);
    session.warn(
        "the noise is hidden, as by denoising, JPEG or enlarging, so the image is restored "
        "cautiously and no pixel is repaired; use the raw data if you have it");
  }

  const auto count = [&](const char* key, std::size_t found, const char* thing, const char* fate) {
    if (found == 0) return;
    numbers[key] = static_cast<double>(found);
    session.warn(format("%zu %s%s %s", found, thing, found == 1 ? " is" : "s are", fate));
  };
  count("hot_pixels", repairs_.hot_pixels, "pixel",
        "hot or dead, and filled in from the surroundings");
  count("saturated_pixels", repairs_.saturated_pixels, "pixel",
        "saturated, and taken to be at least that bright");
  count("blank_pixels", repairs_.blank_pixels, "pixel",
        "in a blank wedge or border of zeros, and left out of the fit");
  count("zingers", repairs_.zingers, "ray", "far too bright, as from a zinger, and left out");
  count("dead_detectors", repairs_.dead_detectors, "detector pixel",
        "dead or far off, and left out");
  count("starved_rays", repairs_.starved_rays, "ray", "starved of counts, and hardly believed");
  count("signed_slices", signed_slices_, "slice",
        "signed, or within a denser wall, and not kept above 0; --bounds 0,inf does that");
  const auto level = [&](const char* key, double value, const char* message) {
    if (value == 0) return;
    numbers[key] = value;
    session.warn(format("%s %.2g", message, value));
  };
  level("stripe_level", repairs_.stripe_level,
        "stripes that would draw rings were taken off; their root mean square is up to");
  level("beam_drift", repairs_.beam_drift,
        "the beam drifts or differs from the flat field, which was allowed for; in line integrals "
        "by up to");
  if (slices_with_outside_matter_ > 0)
    numbers["outside_matter_slices"] = static_cast<double>(slices_with_outside_matter_);

  // The plan has warned of that, and of these two.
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
