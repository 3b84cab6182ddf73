#include "deconvolution/psf/diffraction.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/simd.hpp"
#include "deconvolution/psf/pupil.hpp"

namespace mlbpgd::detail {
namespace {

/// Radians of the finest fringe between rows of the table. Cubics then err by under 0.1%.
constexpr double fringe_step = half_turn / 4;
constexpr double bessel_step = 0.125;
/// Radii or rings; more would take hours.
constexpr double most_samples = 1 << 16;
/// Radii that share one pass over the rings.
constexpr std::size_t batch = 4;
constexpr std::size_t lanes = 16;

/// A weighted sum of a table's values at any radii, gathered as a weight for each row.
class RowMix {
 public:
  /// `weights` are zeros, and are left so.
  RowMix(double* weights, double step) : weights_(weights), step_(step) {}

  void add(double radius, double weight) {
    const double place = radius / step_;
    const auto row = static_cast<std::size_t>(place);
    const auto shares = cubic_weights(place - static_cast<double>(row));
    weights_[row == 0 ? 1 : row - 1] += weight * shares[0];
    for (std::size_t i = 1; i < 4; ++i) weights_[row + i - 1] += weight * shares[i];
    first_ = std::min(first_, row == 0 ? 0 : row - 1);
    end_ = std::max(end_, row + 3);
  }

  void apply(const float* table, std::size_t width, float* out) {
    std::fill_n(out, width, 0.0F);
    dispatch([&]() MLBPGD_INLINE_LAMBDA {
      for (std::size_t row = first_; row < end_; ++row) {
        const auto weight = static_cast<float>(weights_[row]);
        weights_[row] = 0;
#pragma omp simd
        for (std::size_t i = 0; i < width; ++i) out[i] += weight * table[row * width + i];
      }
    });
  }

 private:
  double* weights_;
  double step_;
  std::size_t first_ = SIZE_MAX;
  std::size_t end_ = 0;
};

class Diffraction {
 public:
  Diffraction(const Optics& optics, const Shape& volume)
      : optics_(optics),
        planes_(volume[0]),
        rows_(volume[1] / 2 + 1),
        columns_(volume[2] / 2 + 1),
        pitch_(round_up(2 * planes_, lanes)) {
    const bool confocal = optics.excitation > 0;
    fringe_rate_ = 4 * half_turn * optics.numerical_aperture *
                   (1 / optics.wavelength + (confocal ? 1 / optics.excitation : 0));
    step_ = fringe_step / fringe_rate_;
    corner_ = std::hypot(static_cast<double>(rows_) * optics.voxel[1],
                         static_cast<double>(columns_) * optics.voxel[2]);
    const std::size_t middle = planes_ / 2;
    defocus_ = static_cast<double>(middle) * optics.voxel[0];
    // A wider pinhole adds only the far rings, which look the same from everywhere in the PSF.
    const double slope = std::tan(std::asin(optics.numerical_aperture / optics.immersion_index));
    const double open =
        corner_ + slope * (defocus_ + focal_spread(optics)) + 100 * airy_radius(optics);
    pinhole_ = confocal ? std::min(optics.pinhole * airy_radius(optics), open) : 0;
  }

  Result<View<const float>> run(Scratch& scratch) {
    const double laser = optics_.excitation > 0 ? optics_.excitation : optics_.wavelength;
    const double shortest = std::min(laser, optics_.wavelength);
    const double farthest = defocus_ + focal_spread(optics_) +
                            optics_.depth * optics_.immersion_index / optics_.sample_index;
    const double reach = corner_ + pinhole_ + 12 * step_;
    if (!(reach / step_ < most_samples &&
          Pupil(optics_, shortest, reach, farthest).rings() < most_samples)) {
      return failure(Error::invalid_argument,
                     "the PSF reaches %.3g nm from the axis and %.3g nm into the sample, which "
                     "is too many wavelengths of %g nm; check the size, the voxel and the depth",
                     reach, farthest, shortest);
    }
    focus_ = best_focus(optics_);
    const Pupil emitted(optics_, optics_.wavelength, reach, std::abs(focus_) + defocus_);
    const Pupil exciting(optics_, laser, corner_, std::abs(focus_) + defocus_);
    const std::size_t inner = round_up(static_cast<std::size_t>(corner_ / step_) + 4, batch);
    radii_ = round_up(inner + static_cast<std::size_t>(pinhole_ / step_) + 4, batch);
    rings_ = static_cast<std::size_t>(std::max(emitted.rings(), exciting.rings()));

    Team& team = scratch.team();
    // No ring turns faster than half the finest fringe.
    const auto bessels =
        static_cast<std::size_t>(static_cast<double>(radii_) * fringe_step / 2 / bessel_step) + 5;
    float* seen = nullptr;
    float* lit = nullptr;
    float* quadrant = nullptr;
    const Status status = scratch.carve([&](Arena& arena) {
      bessel_ = arena.take<float>(bessels);
      ring_list_ = arena.take<PupilRing>(rings_);
      waves_ = arena.take<float>(rings_ * pitch_);
      buffers_ = arena.take<float>(team.size() * batch * (rings_ + pitch_));
      weights_ = arena.take<double>(team.size() * radii_);
      seen = arena.take<float>(radii_ * planes_);
      lit = arena.take<float>(inner * planes_);
      quadrant = arena.take<float>(rows_ * columns_ * planes_);
    });
    if (!status) return status;
    for (std::size_t i = 0; i < bessels; ++i) {
      bessel_[i] = static_cast<float>(::j0((static_cast<double>(i) - 1) * bessel_step));
    }
    std::fill_n(weights_, team.size() * radii_, 0.0);

    tabulate(emitted, radii_, seen, team);
    if (optics_.excitation > 0) {
      tabulate(exciting, inner, lit, team);
      pass_pinhole(seen, inner, lit, team);
    }
    if (optics_.sheet > 0) light_by_sheet(seen);
    integrate_pixels(optics_.excitation > 0 ? lit : seen, quadrant, team);
    const auto planes = static_cast<std::ptrdiff_t>(planes_);
    return View<const float>(quadrant, {planes_, rows_, columns_},
                             {1, static_cast<std::ptrdiff_t>(columns_) * planes, planes});
  }

 private:
  /// The intensity at the first `radii` radii of each plane.
  void tabulate(const Pupil& pupil, std::size_t radii, float* table, Team& team) {
    std::size_t rings = 0;
    double area = 0;
    pupil.for_rings([&](const PupilRing& ring) {
      ring_list_[rings++] = ring;
      area += ring.weight;
    });
    team.run(rings, [&](std::size_t ring, std::size_t /*worker*/) {
      float* wave = waves_ + ring * pitch_;
      std::complex<double> field = ring_list_[ring].at(focus_ - defocus_) / area;
      const auto turn = std::polar(1.0, -ring_list_[ring].axial_rate * optics_.voxel[0]);
      for (std::size_t plane = 0; plane < planes_; ++plane, field *= turn) {
        wave[2 * plane] = static_cast<float>(field.real());
        wave[2 * plane + 1] = static_cast<float>(field.imag());
      }
      std::fill(wave + 2 * planes_, wave + pitch_, 0.0F);
    });
    team.run(radii / batch, [&](std::size_t task, std::size_t worker) {
      float* bessels = buffers_ + worker * batch * (rings_ + pitch_);
      float* fields = bessels + batch * rings_;
      dispatch([&](auto bytes) MLBPGD_INLINE_LAMBDA {
        for (std::size_t i = 0; i < batch; ++i) {
          look_up_bessels(static_cast<double>(task * batch + i) * step_, rings,
                          bessels + i * rings);
        }
        sum_rings<decltype(bytes)::value>(bessels, rings, fields);
      });
      for (std::size_t i = 0; i < batch; ++i) {
        for (std::size_t plane = 0; plane < planes_; ++plane) {
          const float* field = fields + i * pitch_ + 2 * plane;
          table[(task * batch + i) * planes_ + plane] = field[0] * field[0] + field[1] * field[1];
        }
      }
    });
  }

  MLBPGD_INLINE void look_up_bessels(double radius, std::size_t rings, float* out) const {
    const double scale = radius / bessel_step;
    const float* table = bessel_;
    const PupilRing* list = ring_list_;
#pragma omp simd
    for (std::size_t ring = 0; ring < rings; ++ring) {
      const double place = scale * list[ring].radial_rate;
      const int i = static_cast<int>(place);
      out[ring] =
          cubic(table[i], table[i + 1], table[i + 2], table[i + 3], static_cast<float>(place - i));
    }
  }

  template <std::size_t Bytes>
  MLBPGD_INLINE void sum_rings(const float* bessels, std::size_t rings, float* fields) const {
    using V = Vector<float, Bytes>;
    for (std::size_t lane = 0; lane < 2 * planes_; lane += Bytes / sizeof(float)) {
      V sums[batch] = {};
      for (std::size_t ring = 0; ring < rings; ++ring) {
        V wave;
        load(wave, waves_ + ring * pitch_ + lane);
        for (std::size_t i = 0; i < batch; ++i) sums[i] += bessels[i * rings + ring] * wave;
      }
      for (std::size_t i = 0; i < batch; ++i) store(fields + i * pitch_ + lane, sums[i]);
    }
  }

  /// The sheet is a Gaussian that moves with the focus.
  void light_by_sheet(float* table) const {
    for (std::size_t plane = 0; plane < planes_; ++plane) {
      const double away =
          (static_cast<double>(plane) * optics_.voxel[0] - defocus_) / optics_.sheet;
      const auto lit = static_cast<float>(std::exp2(-4 * away * away));
      for (std::size_t row = 0; row < radii_; ++row) table[row * planes_ + plane] *= lit;
    }
  }

  /// Multiplies `lit` by the part of `seen` that falls in a pinhole centred on each radius.
  void pass_pinhole(const float* seen, std::size_t radii, float* lit, Team& team) const {
    team.run(radii, [&](std::size_t row, std::size_t worker) {
      RowMix mix(weights_ + worker * radii_, step_);
      const double offset = static_cast<double>(row) * step_;
      if (pinhole_ < 0.01 * step_) {
        mix.add(offset, 1);
      } else {
        mix_disc(offset, mix);
      }
      float* passed = buffers_ + worker * batch * (rings_ + pitch_);
      mix.apply(seen, planes_, passed);
      for (std::size_t plane = 0; plane < planes_; ++plane) {
        lit[row * planes_ + plane] *= passed[plane];
      }
    });
  }

  /// Circles about the axis lie wholly in the pinhole, or have an arc in it.
  void mix_disc(double offset, RowMix& mix) const {
    const double area = half_turn * pinhole_ * pinhole_;
    if (offset < pinhole_) {
      Quadrature(0, pinhole_ - offset, fringe_rate_).for_nodes([&](double radius, double weight) {
        mix.add(radius, weight * 2 * half_turn * radius / area);
      });
    }
    if (offset == 0) return;
    // The arc grows like a square root at both ends, which a cosine smooths.
    const double middle = std::max(offset, pinhole_);
    const double half = std::min(offset, pinhole_);
    Quadrature(0, half_turn, fringe_rate_ * half + 4).for_nodes([&](double angle, double weight) {
      const double radius = middle - half * std::cos(angle);
      const double cosine =
          (radius * radius + offset * offset - pinhole_ * pinhole_) / (2 * radius * offset);
      const double arc = 2 * radius * std::acos(std::clamp(cosine, -1.0, 1.0));
      mix.add(radius, weight * half * std::sin(angle) * arc / area);
    });
  }

  void integrate_pixels(const float* table, float* quadrant, Team& team) const {
    const auto across = [&](std::size_t axis, std::size_t pixel) {
      const auto middle = static_cast<double>(pixel);
      return Quadrature(middle - 0.5, middle + 0.5, fringe_rate_ * optics_.voxel[axis]);
    };
    team.run(rows_, [&](std::size_t row, std::size_t worker) {
      for (std::size_t column = 0; column < columns_; ++column) {
        RowMix mix(weights_ + worker * radii_, step_);
        across(1, row).for_nodes([&](double down, double height) {
          across(2, column).for_nodes([&](double right, double width) {
            const double y = down * optics_.voxel[1];
            const double x = right * optics_.voxel[2];
            mix.add(std::sqrt(y * y + x * x), height * width);
          });
        });
        float* pixel = quadrant + (row * columns_ + column) * planes_;
        mix.apply(table, planes_, pixel);
        // A cubic can dip below a dark ring.
        for (std::size_t plane = 0; plane < planes_; ++plane) {
          pixel[plane] = std::max(pixel[plane], 0.0F);
        }
      }
    });
  }

  Optics optics_;
  std::size_t planes_;
  std::size_t rows_;
  std::size_t columns_;
  /// Floats in a row of complex fields.
  std::size_t pitch_;
  std::size_t radii_ = 0;
  std::size_t rings_ = 0;
  /// Radians in a nanometre of the finest fringe.
  double fringe_rate_;
  // In nanometres.
  double step_;
  double corner_;
  double defocus_;
  double pinhole_;
  double focus_ = 0;
  /// J₀, from one step before 0.
  float* bessel_ = nullptr;
  PupilRing* ring_list_ = nullptr;
  /// Each ring's field on the axis, in each plane.
  float* waves_ = nullptr;
  // For each worker.
  float* buffers_ = nullptr;
  double* weights_ = nullptr;
};

}  // namespace

Result<View<const float>> diffract(const Optics& optics, const Shape& volume, Scratch& scratch) {
  return Diffraction(optics, volume).run(scratch);
}

}  // namespace mlbpgd::detail
