#include "job/findings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mlbpgd::job {
namespace {

class Tally {
 public:
  explicit Tally(const std::vector<mlbpgd_summary>& solves) : solves_(solves) {}

  template <class Field>
  std::size_t sum(const char* key, Field mlbpgd_summary::*field) {
    const std::vector<double> values = each(field);
    return static_cast<std::size_t>(keep(key, std::accumulate(values.begin(), values.end(), 0.0)));
  }

  template <class Field>
  double most(const char* key, Field mlbpgd_summary::*field) {
    const std::vector<double> values = each(field);
    return values.empty() ? 0 : keep(key, *std::max_element(values.begin(), values.end()));
  }

  void middle(const char* key, double mlbpgd_summary::*field) {
    if (const std::vector<double> values = each(field); !values.empty())
      notes.numbers[key] = median(values);
  }

  void warn_if(bool found, const std::string& warning) {
    if (found) notes.warnings.push_back(warning);
  }

  Notes notes;

 private:
  /// NaN stands for what does not apply.
  template <class Field>
  std::vector<double> each(Field mlbpgd_summary::*field) const {
    std::vector<double> values;
    for (const mlbpgd_summary& solve : solves_) {
      const auto value = static_cast<double>(solve.*field);
      if (!std::isnan(value)) values.push_back(value);
    }
    return values;
  }

  double keep(const char* key, double value) {
    if (value > 0) notes.numbers[key] = value;
    return value;
  }

  const std::vector<mlbpgd_summary>& solves_;
};

using Solve = mlbpgd_summary;

void tell_of_noise(Tally& tally) {
  tally.sum("non_finite", &Solve::non_finite);
  tally.sum("negative", &Solve::negative);
  tally.most("offset", &Solve::offset);
  tally.middle("noise_gain", &Solve::noise_gain);
  tally.middle("noise_offset", &Solve::noise_offset);
  tally.middle("noise_correlation", &Solve::noise_correlation);
  tally.warn_if(tally.sum("hidden_noise", &Solve::hidden_noise) > 0,
                "the noise is hidden, as by denoising, JPEG or enlarging, so the image is restored "
                "cautiously and no pixel is repaired; use the raw data if you have it");
}

void tell_of_frames(Tally& tally) {
  Notes& notes = tally.notes;
  notes.count(tally.sum("hot_pixels", &Solve::hot_pixels), "pixel",
              "hot or dead, and filled in from the surroundings");
  notes.count(tally.sum("saturated_pixels", &Solve::saturated_pixels), "pixel",
              "saturated, and taken to be at least that bright");
  notes.count(tally.sum("blank_pixels", &Solve::blank_pixels), "pixel",
              "in a blank wedge or border of zeros, and left out of the fit");
  // The plan has warned of these two.
  tally.most("psf_pedestal", &Solve::psf_pedestal);
  tally.most("psf_resampled_axes", &Solve::psf_resampled_axes);
  const double narrowing = tally.most("psf_narrowing", &Solve::psf_narrowing);
  tally.warn_if(narrowing > 0,
                format("the PSF is too wide for this image, and was narrowed by %.0f%%; check its "
                       "width and pixel size",
                       100 * narrowing));
}

void tell_of_scans(Tally& tally) {
  Notes& notes = tally.notes;
  notes.count(tally.sum("zingers", &Solve::zingers), "ray",
              "far too bright, as from a zinger, and left out");
  notes.count(tally.sum("dead_detectors", &Solve::dead_detectors), "detector pixel",
              "dead or far off, and left out");
  notes.count(tally.sum("starved_rays", &Solve::starved_rays), "ray",
              "starved of counts, and hardly believed");
  notes.count(tally.sum("signed_slices", &Solve::signed_image), "slice",
              "signed, or within a denser wall, and not kept above 0; bounds of 0,inf do that");
  notes.count(tally.sum("metal_pixels", &Solve::metal_pixels), "pixel",
              "in dense parts such as metal, whose shadows were left out");
  tally.most("jitter", &Solve::jitter);
  tally.most("hardening", &Solve::hardening);
  tally.sum("linked_slices", &Solve::linked_slices);
  tally.sum("outside_matter_slices", &Solve::outside_matter);
  const double stripes = tally.most("stripe_level", &Solve::stripe_level);
  tally.warn_if(stripes > 0, format("stripes that would draw rings were taken off; their root mean "
                                    "square is up to %.2g",
                                    stripes));
  const double drift = tally.most("beam_drift", &Solve::beam_drift);
  tally.warn_if(drift > 0, format("the beam drifts or differs from the flat field, which was "
                                  "allowed for; in line integrals by up to %.2g",
                                  drift));
}

}  // namespace

Notes findings(const std::vector<mlbpgd_summary>& solves) {
  Tally tally(solves);
  const auto idle = std::count_if(solves.begin(), solves.end(), [](const Solve& solve) {
    return solve.stop == MLBPGD_STOP_TIME && solve.iterations == 0;
  });
  tally.warn_if(idle > 0, format("the time limit passed before the first iteration in %td of %zu "
                                 "solves, whose results are hardly restored, if at all",
                                 idle, solves.size()));
  tell_of_noise(tally);
  tell_of_frames(tally);
  tell_of_scans(tally);
  return tally.notes;
}

Notes image_findings(const std::vector<mlbpgd_summary>& solves) {
  Tally values(solves);
  values.notes.count(values.sum("non_finite", &Solve::non_finite), "pixel",
                     "NaN or infinite, and treated as masked");
  values.notes.count(values.sum("negative", &Solve::negative), "pixel",
                     "negative; if a sky or an offset was subtracted, add it back to the image and "
                     "give it as the background");
  Notes notes = findings(solves);
  const std::vector<std::string>& first = values.notes.warnings;
  notes.warnings.insert(notes.warnings.begin(), first.begin(), first.end());
  return notes;
}

std::string left_as_measured(std::size_t frame, std::size_t frames, const std::string& cause) {
  return format("frame %zu of %zu is left as it was measured", frame + 1, frames) +
         (cause.empty() ? "" : ": " + cause);
}

}  // namespace mlbpgd::job
