// A PSF's values after repair: without a pedestal, and at the frame's pixel size. They are computed
// on demand, since a plan is sized before there is any memory.
#pragma once

#include <cstddef>

#include "core/volume.hpp"

namespace mlbpgd::detail {

struct PsfRepair {
  bool pedestal = false;
  /// The distance between the samples wanted, in the PSF's own pixels.
  PerAxis steps{1, 1, 1};
  /// Padding is otherwise cut off, to find the pedestal.
  bool keeps_shape = false;

  /// Steps beyond this factor from 1 cannot be taken.
  static constexpr double widest_step = 8;
};

/// Shapes and positions are those of a volume.
template <class T>
class PsfSamples {
 public:
  explicit PsfSamples(const View<const T>& psf, const PsfRepair& repair = {});

  const Shape& shape() const { return shape_; }
  const Index& centre() const { return centre_; }
  /// Never negative.
  double operator()(const Index& at) const {
    if (resampled_) return resample(at);
    return pedestal_share_ > 0 ? above_pedestal(at) : given(at);
  }

  /// The share of the sum that was pedestal.
  double pedestal_share() const { return pedestal_share_; }

 private:
  double given(const Index& at) const {
    const T value = values_(at[0], at[1], at[2]);
    return value > 0 ? value : 0;
  }
  void cut_padding();
  void find_pedestal();
  double above_pedestal(const Index& at) const;
  double resample(const Index& at) const;

  View<const T> values_;
  Index given_centre_{};
  double pedestal_ = 0;
  double pedestal_noise_ = 0;
  double pedestal_share_ = 0;
  PerAxis steps_;
  bool resampled_ = false;
  Shape shape_;
  Index centre_{};
};

/// Writes a volume shrunk about its core to a share of its width, in the same shape and with sum 1.
template <class T>
void write_narrowed(const View<const T>& kernel, double share, T* out);

}  // namespace mlbpgd::detail
