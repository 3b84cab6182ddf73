// What planning needs to know about a point spread function. Nothing here needs memory.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/volume.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"
#include "operators/convolution/convolution_axis.hpp"
#include "operators/convolution/psf_samples.hpp"

namespace mlbpgd::detail {

/// Negative entries count as 0 throughout. Axes are those of a volume.
template <class T>
class Psf {
 public:
  static Status check(const View<const T>& psf, std::size_t rank);

  static constexpr Index any_distance{SIZE_MAX, SIZE_MAX, SIZE_MAX};

  /// The PSF has passed check(). Whatever lies more than `farthest` beyond both the centre and the
  /// peak is cut off; and unless `whole`, so are borders too faint to change a sum in T.
  explicit Psf(const PsfSamples<T>& samples, const Index& farthest = any_distance,
               bool whole = false);

  /// Taps before and after the centre, as ConvolutionAxis counts them.
  std::ptrdiff_t lead(std::size_t axis) const;
  std::ptrdiff_t trail(std::size_t axis) const;

  std::size_t reach(std::size_t axis) const { return kept_.shape[axis] - 1; }

  bool separable() const { return separable_; }
  /// Reads the whole PSF.
  bool symmetric(std::size_t axis) const;
  /// How often the axis can be halved before the grid loses detail that the PSF passes.
  int halvings(std::size_t axis) const { return halvings_[axis]; }
  /// The standard deviations of the Gaussian that is as sharp; a haze around the core adds little.
  const PerAxis& widths() const { return widths_; }
  /// The distances from the centre that hold nearly all of the weight, and of the detail.
  std::size_t radius(std::size_t axis) const { return radius_[axis]; }
  std::size_t detail_radius(std::size_t axis) const { return detail_radius_[axis]; }
  /// How many times wider than that Gaussian the light is spread: hundreds for a widefield cone or
  /// a diffuser, and hardly more than 1 for seeing or a confocal spot.
  double haze() const { return haze_; }
  bool compact() const { return haze_ < 4; }
  /// The sum of the squared taps: the share of white noise that passes.
  double energy() const { return energy_; }

  /// The share of light that it would gain by going on along an axis, as bright as it ends, for as
  /// far again.
  double light_beyond(std::size_t axis) const;

  /// How far the core lies from the centre, if that is plain; else 0.
  const PerAxis& shift() const { return shift_; }
  bool peaks_in_corner() const { return peaks_in_corner_; }
  double pedestal_share() const { return samples_.pedestal_share(); }

  /// The value at an offset from the highest; negative offsets wrap.
  double from_peak(const Index& offset) const {
    return at({peak_[0] + offset[0], peak_[1] + offset[1], peak_[2] + offset[2]}) / sum_;
  }
  /// Writes the flipped PSF with sum 1, and returns the share of it that the axes have no taps for.
  double write_taps(const ConvolutionAxes& axes, T* taps) const;

 private:
  /// The sums of one slice: of the values, their squares, their products with the next slice's, and
  /// their squared differences from the next pixel along every axis.
  struct Slice {
    double weight = 0;
    double energy = 0;
    double overlap = 0;
    double detail = 0;
  };

  Region slice(std::size_t axis, std::size_t index) const;
  double sum_over(const Region& region) const;
  /// 0 outside what is kept.
  double at(const Index& position) const;
  Slice measure(std::size_t axis, std::size_t index) const;
  void keep(std::size_t axis, std::size_t first, std::size_t last);
  void trim(std::size_t axis, double negligible);
  bool is_product() const;
  void measure_axis(std::size_t axis, double all_detail);

  PsfSamples<T> samples_;
  Region kept_;
  Index peak_{};
  double sum_ = 0;
  double energy_ = 0;
  double haze_ = 1;
  bool separable_ = false;
  bool peaks_in_corner_ = false;
  std::array<int, max_rank> halvings_{};
  PerAxis widths_{};
  PerAxis shift_{};
  Index radius_{};
  Index detail_radius_{};
};

}  // namespace mlbpgd::detail
