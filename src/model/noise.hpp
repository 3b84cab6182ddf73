// Measures the noise of blurred data from its finest detail, where the blur has left no signal.
//
// Third differences along two axes are squared and averaged over small patches. A line through
// the patches' variances against their levels gives the gain and the offset; patches with an edge
// or a bad pixel lie far above it, and are left out.
#pragma once

#include <array>
#include <cstddef>

#include "core/arena.hpp"
#include "core/volume.hpp"
#include "mlbpgd/summary.hpp"
#include "model/measurements.hpp"

namespace mlbpgd::detail {

/// The same patches are read however the data is divided. Shapes and views are volumes.
class NoiseMeter {
 public:
  /// `widths` are the blur's standard deviations. In `sharp` data the scene shows even in the
  /// finest detail, so only the calmest patches are believed, and the noise is taken to be white.
  NoiseMeter(const Shape& data, const PerAxis& widths, bool sharp = false);
  /// The room must last from begin() to result().
  void carve_scratch(Arena& arena);
  void set_widths(const PerAxis& widths) { widths_ = widths; }

  /// With `zeros_are_gaps`, values of exactly 0 count as masked.
  void begin(bool zeros_are_gaps);
  /// Reads the patches that start in `core`, a region of the data, from a frame that holds
  /// that region at `inset`.
  template <class T>
  void add(const Measurements<T>& frame, const Index& inset, const Region& core);

  /// Before result(): forgets the patches that are mostly gaps, whose variance is mostly chance.
  /// False if that leaves too few.
  bool drop_thin_patches();

  /// The gain is 0 if no noise was seen. The offset is `expected` unless the patches show
  /// otherwise, and is neither above `highest` nor above the darkest pixels.
  Noise result(double expected, double highest);
  /// After result(): the gain in the finest detail, without regard to correlation.
  double finest_gain() const { return finest_gain_; }
  /// After result(): true if the noise is too smooth to be judged between neighbours. Then add the
  /// data again, and pixels farther apart are compared.
  bool widen();

 private:
  struct Patch {
    double level;
    double least;
    /// Of white noise that has this power in the finest detail.
    double variance;
    /// Of neighbouring differences along each axis, as a share of the variance.
    std::array<float, max_rank> covariance;
    bool thin;
  };
  struct Line {
    double gain;
    double offset;
    /// Minus the log-likelihood, for patches of two degrees of freedom.
    double cost;
  };

  template <class T>
  void read_patch(const Measurements<T>& frame, const Index& at);
  Line line_through(double offset);
  Line fit(double expected, double highest);
  double correlation(const Line& line, std::size_t axis) const;

  Shape data_;
  PerAxis widths_;
  bool sharp_;
  /// The two axes along which differences are taken, and the third.
  Index axes_{2, 1, 0};
  /// Differences in a patch along each axis, and the distance between patches.
  Index lengths_{1, 1, 1};
  Index pitches_{};
  /// The distance between the pixels that are compared, and how they were found to correlate.
  Index steps_{};
  PerAxis correlations_{};
  double finest_gain_ = 0;
  bool zeros_are_gaps_ = false;
  Patch* patches_ = nullptr;
  std::size_t count_ = 0;
  /// Patches without any detail, which are not kept.
  std::size_t constant_ = 0;
  /// Patches that gaps left no difference in.
  std::size_t empty_ = 0;
  bool has_fractions_ = false;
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
