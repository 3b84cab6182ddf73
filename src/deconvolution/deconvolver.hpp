// The levels of a deconvolution, for frames of one shape.
#pragma once

#include <array>
#include <optional>

#include "core/arena.hpp"
#include "model/frame.hpp"
#include "model/restoration.hpp"
#include "operators/convolution/psf_set.hpp"

namespace mlbpgd::detail {

template <class T>
class Deconvolver {
 public:
  struct Setup {
    /// Of the finest grid, whose window is the frame.
    ConvolutionAxes axes;
    std::size_t rank;
    PerAxis voxel;
    /// The volume that the frames are tiles of, and the kind of its blur.
    Shape image;
    const NodeKind<T>* blur;
    bool has_background_image;
    Prior<T> prior;
  };

  /// Takes what must last from solve to solve; problem().carve() takes the rest. The options must
  /// outlive this.
  Deconvolver(Team& team, const Options& options, const PsfSet<T>& psf, const Setup& setup,
              Arena& arena);
  Status check_new_psf(const View<const T>& psf) const;
  /// Once before any solve, and again for another PSF. Changes nothing if it refuses.
  Status set_psf(const PsfSet<T>& psf);

  /// Says where in the image the next frame lies.
  void turn_to(const Region& tile);

  /// Puts a frame's data on every level. `defects` is as in Measurements.
  void load(const Frame<T>& frame, const ImageFacts<T>& facts, const std::uint8_t* defects);
  /// Shrinks the planned PSF by this share of its width, from now on. A change overwrites x.
  void narrow_psf(double share);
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
  Restoration<T> problem_;
  ModelLevels<T>& levels_ = problem_.levels();
  std::array<T*, max_levels> coarse_backgrounds_{};
  /// The finest kernels as planned, if they may be narrowed.
  T* planned_taps_ = nullptr;
  double narrowing_ = 0;
};

}  // namespace mlbpgd::detail
