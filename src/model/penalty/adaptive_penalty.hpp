// The default penalty: √(1 + t) − 1 + quadratic·t/2 + entropy·KL(x + shift, flat + shift) at each
// pixel, where t = w·(S² + bending·B²)/unit². The slope S² is half the sum of the squared
// differences from the neighbours, B is the Laplacian, and w is the pixel's stiffness. Edges are
// mirrored.
#pragma once

#include <cstdint>

#include "core/blocks.hpp"
#include "model/penalty/penalty.hpp"

namespace mlbpgd::detail {

template <class T>
struct AdaptivePenalty final : Penalty<T>, Differences {
  double unit = 1;
  double bending = 0;
  double quadratic = 0;
  double entropy = 0;
  T shift = 0;
  T flat = 1;
  /// ByteFloat codes.
  const std::uint8_t* stiffness = nullptr;

  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const override;
  void add_gradient(Team& team, const T* x, T* gradient) const override;

  /// Along a chequerboard, in a calm image whose stiffness is 1.
  double greatest_curvature() const {
    return weight * greatest_symbol() * (1 + bending * greatest_symbol()) / (unit * unit);
  }
  /// S² and B on a block, in the image's units.
  void differences(const T* x, Block block, T* slope, T* bend) const;
};

}  // namespace mlbpgd::detail
