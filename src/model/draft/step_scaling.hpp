// Scales each pixel's conjugate steps by the objective's curvature there, which the penalty's
// stiffness and the edges make very uneven.
#pragma once

#include <cstdint>

#include "model/frame.hpp"
#include "model/linear_model.hpp"
#include "solver/feasible_set.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// In the entropy's metric, the loss's curvature at a pixel is about Aᵀ1: the share of its light
/// that is measured. That is 1, except under a PSF that is not compact, or a model that sees some
/// pixels better than others.
template <class T>
class StepScaling final : public Preconditioner<T> {
 public:
  /// `coverage` is null, or has a byte for each pixel.
  void attach(Level<T>& level, LinearModel<T>& model, std::uint8_t* coverage);
  /// Overwrites the level's gradient.
  void measure_coverage(const ImageFacts<T>& facts);

  void factors(Block block, T* out) const override;

 private:
  Level<T>* level_ = nullptr;
  LinearModel<T>* model_ = nullptr;
  std::uint8_t* coverage_ = nullptr;
  /// Stands for the distance from the bound, if there is none.
  T light_ = 1;
};

}  // namespace mlbpgd::detail
