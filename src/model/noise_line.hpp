// Fits a line through the variances of patches against their levels.
//
// A patch whose variance is r times the line's has the weight (r·e^(1−r))^β. That fades out stars,
// edges and bad pixels, with no cut for a patch to jump across. It takes a gamma distribution of
// mean 1 into another of mean 1, so it biases no noise; and β follows the scatter below the line,
// which a scene cannot widen, so that noise with a long tail keeps its tail.
#pragma once

#include "model/noise_patches.hpp"

namespace mlbpgd::detail {

/// Noise alone takes an estimate so many standard errors astray once in 370 times.
inline constexpr double noise_significance = 3;

/// 0 up to `doubt`, the estimate itself from three times that, and a line between: what chance
/// explains is dropped, and a change in the data is magnified by no more than a half.
double beyond_doubt(double estimate, double doubt);

struct NoiseLine {
  double gain = 0;
  double offset = 0;
  /// β.
  double strictness = 0;
  /// The highest that the offset could have been.
  double highest = 0;

  double ratio(const NoisePatch& patch) const {
    return patch.variance / (gain * (patch.level - offset));
  }
  double weight(double ratio) const;
};

struct OffsetRange {
  /// It lies below every patch's level, and is kept unless the patches show otherwise.
  double expected;
  double highest;
  /// The offset also lies this far below the darkest pixels.
  double margin;
};

/// How much of the scene shows in the finest detail.
enum class Leak {
  /// Next to none, so wide scatter is a long tail of the noise.
  slight,
  /// Enough to widen the scatter, so the noise is taken to be normal.
  some,
  /// So much that only the calmest patches are believed.
  most,
};

/// Of at least one patch; it reorders them.
NoiseLine fit_noise_line(const NoisePatches& patches, const OffsetRange& range, Leak leak);

}  // namespace mlbpgd::detail
