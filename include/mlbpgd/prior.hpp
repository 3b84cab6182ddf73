// What a Deconvolution or a Fit assumes about its image.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/constraints.hpp"
#include "mlbpgd/export.h"
#include "mlbpgd/lasting_ref.hpp"
#include "mlbpgd/summary.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Passed to a penalty of your own.
template <class T>
struct PenaltyContext : Context<T> {
  /// The distance between this grid's pixels along each axis, in units of the least one on the
  /// finest grid. Divide differences by it.
  std::array<double, max_rank> spacing{};
  Noise noise;
  /// The noise's standard deviation at the mean light, in the image's units.
  double deviation = 0;
};

namespace detail {

template <class T>
class PriorKind;

// One function for each kind, so that a program links only the kinds that it names.
template <class T>
MLBPGD_API const PriorKind<T>* patches_kind();
template <class T>
MLBPGD_API const PriorKind<T>* denoiser_kind();
template <class T>
MLBPGD_API const PriorKind<T>* penalty_kind();

template <class T>
struct PriorParts {
  /// Null for the default.
  const PriorKind<T>* kind = nullptr;
  LastingRef<bool(View<const T> noisy, double sigma, View<T> denoised)> denoiser{};
  LastingRef<double(View<const T> x, View<T> gradient, const PenaltyContext<T>& context)> penalty{};
  bool coarse_grids = false;
  std::size_t scratch = 0;
  /// The C interface's denoiser.
  void (*function)() = nullptr;
  void* user = nullptr;
};

}  // namespace detail

/// By default, the penalty whose result is a measurement. Options::smoothing and
/// Options::sharpness scale any prior, and a smoothing of 0 allows only the default.
///
/// Callbacks run on the thread that called solve(), on dense arrays in C order that do not overlap.
/// A deconvolution passes them a tile with its margin, which can be larger than the frame.
template <class T>
class Prior {
 public:
  /// Removes white Gaussian noise with the deviation `sigma` from an image of about 0 to 1. Return
  /// false on failure.
  using Denoiser = decltype(detail::PriorParts<T>::denoiser);
  /// Returns R(x), and overwrites `gradient` with ∇R(x).
  using Penalty = decltype(detail::PriorParts<T>::penalty);

  Prior() = default;

  /// The best-looking picture rather than a measurement: denoiser() with one that keeps the large
  /// cosine coefficients of every patch. It can erase faint spots.
  static Prior patches() { return Prior({detail::patches_kind<T>()}); }

  /// Plug-and-play: each iteration takes Bregman steps towards the data and then denoises. There
  /// is no objective to converge on, so a solve ends with Stop::iterations.
  static Prior denoiser(Denoiser denoise) { return Prior({detail::denoiser_kind<T>(), denoise}); }

  /// A smooth convex R. The automatic weight makes ½‖∇x‖² as stiff as the default is on a calm
  /// ground, so let R approach that for small differences, as Huber's function does.
  /// With `coarse_grids` it is also called on coarser grids, and must there be the same kind of sum
  /// over the pixels; without, the default stands in for it there. `scratch` counts the elements
  /// of Context::scratch.
  static Prior penalty(Penalty value, bool coarse_grids = false, std::size_t scratch = 0) {
    return Prior({detail::penalty_kind<T>(), {}, value, coarse_grids, scratch});
  }

  // Not part of the interface.
  explicit Prior(const detail::PriorParts<T>& parts) : parts_(parts) {}
  const detail::PriorParts<T>& parts() const { return parts_; }

 private:
  detail::PriorParts<T> parts_;
};

}  // namespace mlbpgd
