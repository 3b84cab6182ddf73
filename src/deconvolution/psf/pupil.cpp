#include "deconvolution/psf/pupil.hpp"

#include <algorithm>
#include <cmath>

#include "model/spectrum/width_fit.hpp"

namespace mlbpgd::detail {
namespace {

/// √(a² − b²), or 0.
double leg(double a, double b) { return std::sqrt(std::max(a * a - b * b, 0.0)); }

Quadrature up_to_sine(double sine, double scale, double rate) {
  return {0, sine < scale ? std::asin(sine / scale) : half_turn / 2, rate * scale};
}

/// Where the ray of aperture s crosses the axis.
double crossing(const Optics& optics, double s) {
  return optics.depth * leg(optics.immersion_index, s) / leg(optics.sample_index, s);
}

/// The last rays before the critical angle cross anywhere, and carry little light.
double outer_crossing(const Optics& optics) {
  return crossing(optics, std::min(optics.numerical_aperture, 0.9 * optics.sample_index));
}

}  // namespace

Pupil::Pupil(const Optics& optics, double wavelength, double radius, double farthest)
    : optics_(optics),
      wavenumber_(2 * half_turn / wavelength),
      travelling_scale_(std::min(optics.sample_index, optics.immersion_index)),
      fading_scale_(leg(optics.immersion_index, optics.sample_index)),
      travelling_(up_to_sine(optics.numerical_aperture, travelling_scale_,
                             wavenumber_ * std::hypot(radius, farthest + optics.depth))),
      fading_(up_to_sine(leg(optics.numerical_aperture, optics.sample_index), fading_scale_,
                         wavenumber_ * (radius + farthest + optics.depth))) {}

double Pupil::rings() const {
  const bool fades = optics_.numerical_aperture > optics_.sample_index;
  return travelling_.size() + (fades ? fading_.size() : 0);
}

void Pupil::for_rings(FunctionRef<void(const PupilRing&)> visit) const {
  const auto add = [&](double s, double area) {
    const double sunk = wavenumber_ * optics_.depth;
    visit({wavenumber_ * s, wavenumber_ * leg(optics_.immersion_index, s),
           sunk * leg(optics_.sample_index, s),
           area * std::exp(-sunk * leg(s, optics_.sample_index))});
  };
  travelling_.for_nodes([&](double angle, double weight) {
    const double s = travelling_scale_ * std::sin(angle);
    add(s, weight * s * travelling_scale_ * std::cos(angle));
  });
  if (optics_.numerical_aperture <= optics_.sample_index) return;
  fading_.for_nodes([&](double angle, double weight) {
    const double excess = fading_scale_ * std::sin(angle);
    add(std::hypot(optics_.sample_index, excess),
        weight * excess * fading_scale_ * std::cos(angle));
  });
}

double axial_period(const Optics& optics, double wavelength) {
  const double index = optics.immersion_index;
  const double aperture = optics.numerical_aperture;
  return wavelength * (index + leg(index, aperture)) / (aperture * aperture);
}

double focal_spread(const Optics& optics) {
  return std::abs(outer_crossing(optics) - crossing(optics, 0));
}

double depth_per_focus(const Optics& optics) {
  // The defocus that best fits the phase of the depth, over the pupil's area.
  const double widest = std::min(optics.numerical_aperture, optics.sample_index);
  constexpr int rings = 32;
  LineSums line;
  for (int ring = 0; ring < rings; ++ring) {
    const double s = widest * std::sqrt((ring + 0.5) / rings);
    line.add(leg(optics.immersion_index, s), leg(optics.sample_index, s), 1);
  }
  return line.xx() / line.xy();
}

double best_focus(const Optics& optics) {
  if (optics.depth == 0) return 0;
  const double period = axial_period(optics, optics.wavelength);
  double from = std::min(crossing(optics, 0), outer_crossing(optics)) - period;
  double to = from + focal_spread(optics) + 2 * period;
  const auto brightness = [&, farthest = to](double wavelength, double z) {
    std::complex<double> field;
    Pupil(optics, wavelength, 0, farthest).for_rings([&](const PupilRing& ring) {
      field += ring.at(z);
    });
    return std::norm(field);
  };
  double best = from;
  // A scan that no fringe escapes, and then finer ones around its best.
  double step = period / 8;
  for (int round = 0; round < 5; ++round, step /= 8) {
    double brightest = 0;
    for (int i = 0; from + i * step <= to; ++i) {
      const double z = from + i * step;
      const double lit = optics.excitation > 0 ? brightness(optics.excitation, z) : 1;
      const double seen = lit * brightness(optics.wavelength, z);
      if (seen > brightest) best = z;
      brightest = std::max(brightest, seen);
    }
    from = best - step;
    to = best + step;
  }
  return best;
}

}  // namespace mlbpgd::detail
