// Sets the adaptive penalty from the noise and from a draft of the image.
//
// One stiffness for all pixels either blurs stars and edges or leaves plateaus mottled. So each
// pixel's differences are measured against the size that they have around it in the draft. The
// stiffness is then fixed, and the objective convex.
#pragma once

#include <array>
#include <optional>

#include "model/draft/penalty_rule.hpp"
#include "model/draft/step_scaling.hpp"
#include "model/frame.hpp"
#include "model/model_levels.hpp"
#include "operators/convolution/convolution.hpp"

namespace mlbpgd::detail {

template <class T>
class LocalStiffness {
 public:
  /// `voxel` is as Draft's.
  LocalStiffness(Team& team, ModelLevels<T>& levels, const Spread& spread, const PerAxis& voxel,
                 Arena& arena);

  /// The coarsest level that holds all the detail that the PSF passes.
  std::size_t detail_level() const { return detail_level_; }
  /// The stiffness is fitted there, and before that on the level below, for a quicker draft.
  bool adapts_on(std::size_t level) const {
    return level == detail_level_ || level == detail_level_ + 1;
  }
  const PenaltyRule& rule() const { return rule_; }

  /// The maps, which last for one solve.
  void carve_scratch(Arena& arena);
  Status prepare();
  /// The rule follows it; the levels and the neighbourhoods stay as planned.
  void set_spread(const Spread& spread);

  /// Gives every level's penalty this weight, and one stiffness for all pixels.
  void begin(const ImageFacts<T>& facts, double weight);
  /// Takes a level's x as the draft, and overwrites its other arrays.
  void adapt(std::size_t level, const ImageFacts<T>& facts);
  /// Gives a level the stiffness of the next coarser one.
  void copy_up_to(std::size_t level);
  /// Gives every level that of the finest.
  void copy_down();

 private:
  /// The PSF's widths in a level's pixels.
  PerAxis widths_on(std::size_t level) const;
  bool holds_detail(std::size_t level) const;
  /// The background on a block of a level's image.
  const T* read_background(std::size_t level, Block block, const ImageFacts<T>& facts,
                           BlockBuffer<T>& buffer) const;
  /// Leaves the mean squares of bending and slope around each pixel in `spare` and `gradient`.
  void measure_draft(std::size_t level, const ImageFacts<T>& facts);

  Team& team_;
  ModelLevels<T>& levels_;
  PenaltyRule rule_;
  PerAxis voxel_;
  bool even_;
  bool shows_image_;
  PerAxis widths_;
  std::size_t detail_level_ = 0;
  /// For the detail level and the one below it.
  std::array<std::optional<Convolution<T>>, 2> blurs_;
  std::array<StiffnessCode*, max_levels> codes_{};
  std::array<StepScaling<T>, max_levels> scalings_{};
};

}  // namespace mlbpgd::detail
