// The power spectrum of an image, as the mean over windowed patches. They lie on one lattice, so
// the image may come in pieces.
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <optional>

#include "core/arena.hpp"
#include "mlbpgd/function_ref.hpp"
#include "model/frame.hpp"

namespace mlbpgd::detail {

/// Frequencies that a blur treats alike.
struct Ring {
  /// The length of their k·σ, with k in radians a pixel.
  float radius = 0;
  float power = 0;
  /// The independent values in that mean; 0 for an empty ring.
  float samples = 0;
};
using Rings = std::array<Ring, 28>;

/// How much a patch counts.
struct PatchWeights {
  /// Power is in units of the variance gain · max(level + offset, 0) + (error · level)² + constant.
  double gain = 0;
  double offset = 0;
  double error = 0;
  /// Above 0.
  double constant = 1;
  /// Clipping and blanks have edges that were never blurred. A patch is left out if several of its
  /// values are one of these.
  std::array<double, 2> suspect{std::numeric_limits<double>::infinity(),
                                std::numeric_limits<double>::infinity()};
};

/// Shapes and positions are those of a volume.
class PatchSpectrum {
 public:
  /// It measures the `lowest` frequencies along each axis, in patches of about `budget` pixels in
  /// all.
  PatchSpectrum(const Shape& image, const Shape& patch, const Shape& lowest, std::size_t budget);
  /// The room must last from begin() to the last rings().
  void carve_scratch(Arena& arena);

  void begin();
  /// Takes the patches without a wide gap whose middles lie in `core`, a region of the image that
  /// the frame holds at `inset`.
  template <class T>
  void add(const Frame<T>& frame, const Index& inset, const Region& core,
           const PatchWeights& weights);
  /// Takes one patch as it is.
  void add(FunctionRef<double(const Index&)> value);

  /// Rings `step` apart, for a blur of these widths; whole, or only where they face one axis.
  Rings rings(const PerAxis& widths, double step, std::optional<std::size_t> axis = {}) const;
  /// The highest frequencies that were measured.
  Ring rim(const PerAxis& widths) const;

  double power_at_zero() const { return power_[0] / patches_; }

  const Shape& patch() const { return patch_; }
  /// The axes with more than one frequency.
  int axes() const;
  /// The window is much like a Gaussian of this deviation.
  double window_width(std::size_t axis) const { return static_cast<double>(patch_[axis]) / 6.7; }

 private:
  /// Of a row of cosines and sines.
  std::size_t pitch(std::size_t axis) const;
  std::size_t start(std::size_t axis, std::size_t index) const;
  /// Bridges short gaps in a row of a patch, and returns its mean under the window; NaN if a gap is
  /// too long.
  float level_of_row(float* row) const;
  /// Adds the power of the patch in the first buffer.
  void transform();
  /// Sorts the frequencies into rings by choose(index, k·σ); those past the last are left out.
  Rings gather(const PerAxis& widths,
               FunctionRef<std::size_t(const Index&, const PerAxis&)> choose) const;

  Shape image_;
  Shape patch_;
  Shape lowest_;
  Shape lattice_{1, 1, 1};
  double patches_ = 0;
  /// For each axis and pixel: the window times the cosine and the sine of each frequency.
  std::array<float*, max_rank> waves_{};
  std::array<float*, 2> buffers_{};
  double* power_ = nullptr;
};

}  // namespace mlbpgd::detail
