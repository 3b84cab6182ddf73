// The levels of a deconvolution, for frames of one shape.
#pragma once

#include <array>
#include <optional>

#include "core/arena.hpp"
#include "model/frame.hpp"
#include "model/restoration.hpp"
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
    /// As the caller gave it.
    Shape psf_shape;
    bool has_background_image;
    Prior<T> prior;
  };

  /// Takes what must last from solve to solve; problem().carve() takes the rest. The options must
  /// outlive this.
  Deconvolver(Team& team, const Options& options, const Psf<T>& psf, const Setup& setup,
              Arena& arena);
  Status check_new_psf(const View<const T>& psf) const;
  /// Once before any solve, and again for another PSF. Changes nothing if it refuses.
  Status set_psf(const Psf<T>& psf);

  /// Says which sides of a zero-edged axis are really the frame's; the others are mirrored.
  void set_dark_sides(std::size_t axis, bool low, bool high);

  /// Puts a frame's data on every level. `defects` is as in Measurements.
  void load(const Frame<T>& frame, const ImageFacts<T>& facts, const std::uint8_t* defects);
  /// After a smoothed solve: whether it shows that the PSF is too wide, and that can be mended.
  bool psf_is_too_wide(const ImageFacts<T>& facts);
  /// Shrinks the planned PSF by this share of its width, from now on. A change overwrites x.
  void narrow_psf(double share);
  double narrowing() const { return narrowing_; }
  /// Copies a start into x; an open margin gets its mirror image.
  void write_start(const View<const T>& start);

  Restoration<T>& problem() { return problem_; }
  const Restoration<T>& problem() const { return problem_; }
  ModelLevels<T>& levels() { return levels_; }
  const ModelLevels<T>& levels() const { return levels_; }
  /// The part of x that the frame covers, as a volume.
  View<T> image();

 private:
  Lineage<T> blurs() const { return levels_.graph().lineage(1); }
  void load_finest(const Frame<T>& frame, const ImageFacts<T>& facts, const std::uint8_t* defects);

  Team& team_;
  Setup setup_;
  Region frame_;
  PerAxis widths_;
  Restoration<T> problem_;
  ModelLevels<T>& levels_ = problem_.levels();
  std::array<T*, max_levels> coarse_backgrounds_{};
  /// The finest kernel as planned, if it may be narrowed.
  bool narrows_;
  T* planned_taps_ = nullptr;
  double narrowing_ = 0;
};

}  // namespace mlbpgd::detail
