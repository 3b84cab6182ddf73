// Where a deconvolution smooths less: wherever the data itself is strongly curved.
//
// One weight for all pixels either blurs stars or leaves the sky noisy. The map comes from the
// data alone, before the solve, so the objective stays convex and is the same for every solver.
// With p the data smoothed by Aᵀ in units of its mean, and e the energy (∇²p)²/(p + 1) blurred to
// twice the PSF's width, a pixel's factor is 1.3/(e/typical + 0.3). The typical energy is the
// square of the mean root, which one bright star cannot rule.
#pragma once

#include <array>
#include <cstdint>

#include "deconvolution/tiling.hpp"
#include "model/model_hierarchy.hpp"
#include "operators/convolution/convolution.hpp"
#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

template <class T>
class SmoothingMap {
 public:
  SmoothingMap(Team& team, ModelHierarchy<T>& levels, const Psf<T>& psf, Arena& arena);

  const Convolution<T>& blur() const { return blur_; }
  /// The maps themselves, which last for one solve.
  void carve_scratch(Arena& arena);
  /// `taps` has room for blur()'s kernel.
  Status prepare(T* taps, T* operator_scratch);

  /// Computes p and the energy from the finest model's data, in the finest level's arrays.
  /// `mean` is the signal's. Returns the sum of the energy's roots over a region of the grid.
  double measure(T mean, const Region& region);
  /// Turns what measure() left into every level's map.
  void write(double mean_root);

 private:
  void write_pilot(T mean);
  void write_coarse(std::size_t level);

  Team& team_;
  ModelHierarchy<T>& levels_;
  std::array<double, max_rank> widths_;
  Convolution<T> blur_;
  std::array<std::uint8_t*, max_levels> codes_{};
};

}  // namespace mlbpgd::detail
