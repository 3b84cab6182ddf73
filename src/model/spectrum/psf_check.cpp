#include "model/spectrum/psf_check.hpp"

#include <algorithm>
#include <cmath>

#include "model/spectrum/width_fit.hpp"

namespace mlbpgd::detail {
namespace {

/// In widths of the PSF. Ten rings then lie between the window's main lobe and the PSF's limit, and
/// as many frequencies as that reach well into the noise.
constexpr double patch_length = 24;
constexpr std::size_t checked_frequencies = 24;
constexpr double ring_step = 0.25;
/// About a millisecond, and in a volume a few patches.
constexpr std::size_t checked_pixels = std::size_t{1} << 18;
constexpr std::size_t least_patches = 8;

/// ln H² where the PSF passes 0.3%. Beyond that, no PSF is known well enough to be judged.
constexpr double faintest_response = -11.5;
/// A PSF that is so little too wide does no harm, and a measured one may well be.
constexpr double harmless_share = 0.05;

PatchSpectrum spectrum_for(const Shape& image, const PerAxis& widths) {
  Shape patch{1, 1, 1};
  Shape lowest{1, 1, 1};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (widths[axis] == 0) continue;
    const double length = std::max(patch_length * widths[axis], 32.0);
    const auto extent = static_cast<double>(image[axis]);
    patch[axis] = static_cast<std::size_t>(std::min(length, extent));
    // Along a shorter axis, the window would blur the spectrum beyond use.
    if (2 * extent >= length) lowest[axis] = checked_frequencies;
  }
  return {image, patch, lowest, std::max(checked_pixels, least_patches * patch.size())};
}

/// The power that never passed the PSF: noise, and what else lies beyond its limit, such as stripes
/// or a mosaic's seams. Of those, steps have the most power farther in, as ρ⁻³.
class Unblurred {
 public:
  Unblurred(const Rings& rings, const Ring& rim) {
    const Ring& beyond = rings[static_cast<std::size_t>(4.25 / ring_step)];
    // Where the spectrum goes on far enough, what is level out there is only more noise.
    if (beyond.samples > 0 && rim.radius > 1.25 * beyond.radius) {
      const double excess = beyond.power - rim.power * (1 + 1 / std::sqrt(beyond.samples));
      steps_ = std::max(excess, 0.0) / (fall(beyond.radius) - fall(rim.radius));
      level_ = std::max(rim.power - steps_ * fall(rim.radius), 1.0);
    } else if (rim.power > 1) {
      steps_ = (rim.power - 1) / fall(rim.radius);
    }
  }
  double at(double radius) const { return level_ + steps_ * fall(radius); }

 private:
  static double fall(double radius) { return 1 / (radius * radius * radius); }

  double level_ = 1;
  double steps_ = 0;
};

/// By how much the scene's log-power surely rises over the outer half of the band.
double sure_rise(const SceneBand& band, FunctionRef<double(double)> response) {
  double middle = 0;
  for (const SceneBand::Entry& ring : band) middle += ring.weight * ring.radius;
  middle /= band.length();
  LineSums line;
  double variance = 0;
  for (const SceneBand::Entry& ring : band) {
    const double weight = ring.weight * fade_in(ring.radius / middle, 0.8, 1.2);
    line.add(ring.radius, ring.logarithm - response(ring.radius), weight);
    variance += weight * weight * ring.variance;
  }
  if (!(line.xx() > 0)) return 0;
  // Points that are evenly spread span √12 of their standard deviation.
  return std::sqrt(12.0) * (line.xy() / std::sqrt(line.xx() * line.weights) -
                            2.5 * std::sqrt(variance) / line.weights);
}

}  // namespace

PsfCheck::PsfCheck(const Shape& image, const PerAxis& widths)
    : spectrum_(spectrum_for(image, widths)), widths_(widths) {}

void PsfCheck::measure_response(const PerAxis& widths, FunctionRef<double(const Index&)> patch) {
  widths_ = widths;
  spectrum_.begin();
  spectrum_.add(patch);
  const Rings rings = spectrum_.rings(widths_, ring_step);
  const double whole = spectrum_.power_at_zero();
  for (std::size_t i = 0; i < rings.size(); ++i)
    response_[i] = static_cast<float>(std::log(rings[i].power / whole + 1e-30));
}

double PsfCheck::narrowing() const {
  const Rings rings = spectrum_.rings(widths_, ring_step);
  const Unblurred unblurred(rings, spectrum_.rim(widths_));
  SceneBand band;
  double before = 0;
  for (std::size_t i = 0; i < rings.size(); ++i) {
    const Ring& ring = rings[i];
    if (ring.samples == 0) continue;
    const double noise = unblurred.at(ring.radius);
    const double weight = fade_in(ring.power / noise, 1.4, 3) *
                          fade_in(response_[i], faintest_response - 1, faintest_response + 1);
    band.add(ring, noise, response_[i] < before ? weight : 0);
    before = response_[i];
  }
  if (band.length() <= 3) return 0;
  // Between the rings, ln H² is taken to be linear in ρ², as a Gaussian's is.
  const auto response = [&](double radius) {
    std::array<double, 2> inner{};
    for (std::size_t i = 0; i < rings.size(); ++i) {
      if (rings[i].samples == 0) continue;
      const std::array<double, 2> outer{rings[i].radius * rings[i].radius, response_[i]};
      const double share = (radius * radius - inner[0]) / (outer[0] - inner[0]);
      if (share <= 1) return inner[1] + share * (outer[1] - inner[1]);
      inner = outer;
    }
    return inner[1];
  };
  const double rise = sure_rise(band, response);
  if (rise <= 0) return 0;
  // Edges fall the most steeply of all that is sharp. Leaning towards them errs on the narrow side.
  const double edges = spectrum_.axes() + 1;
  const WidthFit fit = fit_width(band, response, {edges, 1, edges}, 1);
  // A pattern's peaks rise too, but fit no power law.
  const double share = (1 - fit.scale) * fade_in(rise - fit.scatter, 0, 0.15) *
                       fade_in(fit.scatter, 0.4, 0.25) * fade_in(band.length(), 3, 4);
  return share * fade_in(share, harmless_share, 1.5 * harmless_share);
}

}  // namespace mlbpgd::detail
