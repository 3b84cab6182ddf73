// Measures the noise of blurred data from its finest detail, where the blur has left no signal.
//
// A line through the variances of small patches against their levels gives the gain and the offset.
// If the finest detail is not that of a camera's noise, pixels farther apart are compared.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "core/volume.hpp"
#include "mlbpgd/summary.hpp"
#include "model/measurements.hpp"
#include "model/noise_line.hpp"
#include "model/noise_patches.hpp"

namespace mlbpgd::detail {

/// Shapes and views are volumes.
class NoiseMeter {
 public:
  /// `widths` are the blur's standard deviations. In `sharp` data the scene shows even in the
  /// finest detail, so only the calmest patches are believed, and the noise is taken to be white.
  NoiseMeter(const Shape& data, const PerAxis& widths, bool sharp = false)
      : patches_(data), widths_(widths), sharp_(sharp) {}
  /// The room must last from begin() to result().
  void carve_scratch(Arena& arena) { patches_.carve_scratch(arena); }
  void set_widths(const PerAxis& widths) { widths_ = widths; }

  /// With `zeros_are_gaps`, values of exactly 0 count as masked.
  void begin(bool zeros_are_gaps);
  /// As NoisePatches::add.
  template <class T>
  void add(const Measurements<T>& frame, const Index& inset, const Region& core) {
    patches_.add(frame, inset, core);
  }
  /// Whether gaps have left too few patches whole to go by.
  bool is_mostly_gaps() const;

  /// The gain is 0 if no noise was seen. The offset is `expected` unless the patches show
  /// otherwise; it is not above `highest`, and lies `margin` below the darkest pixels.
  Noise result(double expected, double highest, double margin = 0);
  /// After result(): the gain in the finest detail, without regard to correlation.
  double finest_gain() const { return finest_gain_; }
  /// After result(): about the noise's skewness, as far as its dark side falls short of normal.
  double skew() const { return skew_; }
  /// After result(): true if the noise cannot be judged between neighbours. Then add the data
  /// again, and pixels farther apart are compared.
  bool widen();

 private:
  void judge_finest(const NoiseLine& line);
  void judge_widened(const NoiseLine& line, double expected);
  /// Whether the blur leaves less than noise would between pixels at the present step.
  bool is_blurred(std::size_t axis) const;
  /// Whether a test holds on every axis along which differences are taken.
  template <class Test>
  bool on_all_axes(Test test) const;

  NoisePatches patches_;
  PerAxis widths_;
  /// Of the pixels that were last compared.
  PerAxis correlations_{};
  double finest_gain_ = 0;
  double finest_offset_ = 0;
  double skew_ = 0;
  /// If the finest detail has lost its noise in places, the mean variance that is left; else 0.
  double leftover_ = 0;
  Noise noise_;
  bool sharp_;
  /// The finest detail has lost most of its noise everywhere.
  bool smoothed_ = false;
};

/// A rougher measure, for data that is mostly gaps: it compares each value with the line between
/// its usable neighbours.
class SparseNoiseMeter {
 public:
  template <class T>
  void add(const Measurements<T>& data, double lift);
  double gain() const;

 private:
  /// Of the roots of the differences in standard deviations, which edges cannot rule.
  double sum_ = 0;
  double count_ = 0;
};

/// Of Gaussian noise with a deviation of 1: the mean of √|t|.
inline constexpr double mean_root_of_noise = 0.8222;

}  // namespace mlbpgd::detail
