// How the levels of a blurred image take their steps: what Deconvolution and Fit share.
#pragma once

#include "model/frame.hpp"
#include "model/model_levels.hpp"

namespace mlbpgd::detail {

inline const StoppingRule unsmoothed_stop{200, 1e-5};

template <class T>
struct BlurredLevels {
  static void set_step_counts(LevelSpec<T>& spec, double cost, const Options& options);
  /// The levels hold the data, and their losses are weighted so that a pixel of the image counts as
  /// one measurement.
  static void use_steps(ModelLevels<T>& levels, StepRule rule, Geometry geometry,
                        const ImageFacts<T>& facts);
};

}  // namespace mlbpgd::detail
