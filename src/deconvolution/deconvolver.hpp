// The levels of a deconvolution, for frames of one shape.
#pragma once

#include <array>
#include <optional>

#include "core/arena.hpp"
#include "deconvolution/draft.hpp"
#include "deconvolution/frame.hpp"
#include "deconvolution/split_blur.hpp"
#include "model/model_hierarchy.hpp"
#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

template <class T>
class Deconvolver {
 public:
  struct Setup {
    /// Of the finest grid, whose window is the frame.
    ConvolutionAxes axes;
    std::size_t rank;
    PerAxis voxel;
    bool has_background_image;
  };

  /// Takes what must last from solve to solve. The options must outlive this.
  Deconvolver(Team& team, const Options& options, const Psf<T>& psf, const Setup& setup,
              Arena& arena);
  /// Takes the rest, which lasts for one frame.
  void carve_scratch(Arena& arena);
  Status prepare(const Psf<T>& psf);

  /// Says which sides of a zero-edged axis are really the frame's; the others are mirrored.
  void set_dark_sides(std::size_t axis, bool low, bool high);

  /// Puts a frame's data on every level. `defects` is as in Measurements.
  void load(const Frame<T>& frame, const ImageFacts<T>& facts, const std::uint8_t* defects);
  /// Fits the penalty and the bound to a draft of the loaded frame, which it leaves in x.
  /// False if it was interrupted while the draft was still worse than the data.
  bool draft(const ImageFacts<T>& facts, double weight, Run<T>& run);
  /// After a smoothed solve: whether it shows that the PSF is too wide, and that can be mended.
  bool psf_is_too_wide(const ImageFacts<T>& facts);
  /// Shrinks the planned PSF by this share of its width, from now on. A change overwrites x.
  void narrow_psf(double share);
  double narrowing() const { return narrowing_; }
  /// Copies a start into x; an open margin gets its mirror image.
  void write_start(const View<const T>& start);
  /// Scales x to the data's mean if it is far brighter: the penalty would keep it from sinking.
  void dim_start();

  /// Only if the options allow smoothing.
  const PenaltyRule& rule() const { return draft_->stiffness().rule(); }
  ModelHierarchy<T>& levels() { return levels_; }
  const ModelHierarchy<T>& levels() const { return levels_; }
  /// The part of x that the frame covers, as a volume.
  View<T> image();

 private:
  std::optional<ConvolutionAxes> coarser_axes(const ConvolutionAxes& fine, const Psf<T>& psf,
                                              std::array<int, max_rank>& halvings) const;
  void add_level(const ConvolutionAxes& axes, const Psf<T>& psf, Arena& arena);
  /// From the finest kernel, in taps_[0].
  Status prepare_operators();
  Measurements<T> restricted(std::size_t fine_level, const Measurements<T>& fine, T* coarse);
  void load_finest(const Frame<T>& frame, const ImageFacts<T>& facts, const std::uint8_t* defects);
  void use_steps(StepRule rule, Geometry geometry, const ImageFacts<T>& facts);
  bool matched() const;

  Team& team_;
  Setup setup_;
  Region frame_;
  PerAxis widths_;
  ModelHierarchy<T> levels_;
  std::array<std::optional<SplitBlur<T>>, max_levels> operators_;
  std::array<T*, max_levels> coarse_data_{};
  std::array<T*, max_levels> coarse_backgrounds_{};
  std::optional<Draft<T>> draft_;
  T* operator_scratch_ = nullptr;
  /// Room for two levels' kernels while planning.
  std::array<T*, 2> taps_{};
  /// The finest kernel as planned, if it may be narrowed.
  bool narrows_;
  T* planned_taps_ = nullptr;
  double narrowing_ = 0;
  /// Whether some measurement of the loaded frame is not used.
  bool has_gaps_ = false;
};

}  // namespace mlbpgd::detail
