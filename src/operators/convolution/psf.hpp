// What planning needs to know about a point spread function. Nothing here needs memory.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"
#include "operators/convolution/convolution_axis.hpp"

namespace mlbpgd::detail {

/// Negative entries count as 0 throughout. Axes are those of a volume.
template <class T>
class Psf {
 public:
  static Status check(const View<const T>& psf, std::size_t rank);

  /// The PSF has passed check(). Borders too faint to change a sum in T are cut off.
  explicit Psf(const View<const T>& psf);

  /// Taps before and after the centre, as ConvolutionAxis counts them.
  std::ptrdiff_t lead(std::size_t axis) const;
  std::ptrdiff_t trail(std::size_t axis) const;

  std::size_t reach(std::size_t axis) const { return values_.shape()[axis] - 1; }

  bool separable() const { return separable_; }
  bool symmetric(std::size_t axis) const { return symmetric_[axis]; }
  /// How often the axis can be halved before the grid loses detail that the PSF passes.
  int halvings(std::size_t axis) const { return halvings_[axis]; }
  /// The standard deviation of the Gaussian that resolves as much detail.
  double width(std::size_t axis) const { return widths_[axis]; }
  /// The distance from the centre that holds nearly all of the weight.
  std::size_t radius(std::size_t axis) const { return radius_[axis]; }

  /// "" if nothing looks wrong.
  const char* warning() const { return warning_; }

  /// Writes the flipped PSF with sum 1.
  void write_taps(T* taps) const;

 private:
  double at(const Index& position) const;
  void trim(std::size_t axis, double negligible);
  bool is_product(const Index& peak) const;
  bool is_mirrored(std::size_t axis) const;
  void measure_width(std::size_t axis);

  View<const T> values_;
  Index centre_{};
  double sum_ = 0;
  bool separable_ = false;
  std::array<bool, max_rank> symmetric_{};
  std::array<int, max_rank> halvings_{};
  std::array<double, max_rank> widths_{};
  std::array<std::size_t, max_rank> radius_{};
  const char* warning_ = "";
};

/// The axis after halving, for the kernel R·A·P if `matched`, else for the same kernel.
ConvolutionAxis halved(const ConvolutionAxis& fine, bool matched);

/// The taps that go with halved(); an axis that kept its taps is copied.
template <class T>
void coarsen_taps(const ConvolutionAxes& fine, const T* fine_taps, const ConvolutionAxes& coarse,
                  bool matched, T* coarse_taps);

}  // namespace mlbpgd::detail
