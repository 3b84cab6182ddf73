// Scales each pixel's conjugate steps by the objective's curvature there, which the light, the
// penalty's stiffness and the edges make very uneven.
#pragma once

#include <cstdint>

#include "model/frame.hpp"
#include "solver/feasible_set.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// A penalty's curvature at a pixel is greatest·stiffness + beside_loss/light + entropy/(x +
/// shift).
struct PenaltyCurvature {
  double greatest = 0;
  double beside_loss = 0;
  double entropy = 0;
  double shift = 0;
  /// ByteFloat codes; null for 1 everywhere.
  const std::uint8_t* stiffness = nullptr;
};

/// The loss's curvature at a pixel is about Aᵀ1 over its light. Where the gradient pushes a pixel
/// towards its bound, the entropy's own metric takes over.
template <class T>
class StepScaling final : public Preconditioner<T> {
 public:
  /// `coverage` has a byte for each pixel, or is null if Aᵀ1 is 1.
  void attach(Level<T>& level, std::uint8_t* coverage);
  void set_light(const ImageFacts<T>& facts);
  void set_curvature(const PenaltyCurvature& curvature) { curvature_ = curvature; }
  const PenaltyCurvature& curvature() const { return curvature_; }
  bool needs_coverage() const { return coverage_ != nullptr; }
  void set_coverage(const T* coverage);

  void factors(Block block, const T* lower, T* out) const override;

 private:
  const Level<T>* level_ = nullptr;
  PenaltyCurvature curvature_;
  std::uint8_t* coverage_ = nullptr;
  /// The mean light, and what a pixel's light holds besides x.
  T mean_ = 1;
  T added_ = 0;
};

}  // namespace mlbpgd::detail
