// Finds a deconvolution's smoothing weight on one representative crop of the image.
#pragma once

#include <optional>

#include "problems/deconvolver.hpp"
#include "problems/frame_source.hpp"

namespace mlbpgd::detail {

template <class T>
class SmoothingProbe {
 public:
  /// `image` describes the whole image. The crop has at most the size of the solver's frame; if it
  /// is the whole image, and the solver is quick enough, the solver itself does the search.
  SmoothingProbe(Team& team, const Psf<T>& psf, typename Deconvolver<T>::Setup image,
                 Deconvolver<T>& solver, Arena& arena);

  /// May share the solver's scratch.
  void carve_scratch(Arena& arena);
  Status prepare(const Psf<T>& psf);

  bool is_cropped(const FrameSource<T>& source) const {
    return solver_->frame_shape() != source.shape;
  }

  /// Empty if the source failed.
  std::optional<double> choose(const FrameSource<T>& source, const Exposure<T>& exposure,
                               Run<T>& run);

 private:
  std::optional<Region> representative_crop(const FrameSource<T>& source) const;

  Options options_;
  std::optional<Deconvolver<T>> own_;
  Deconvolver<T>* solver_;
  Index lags_{};
};

}  // namespace mlbpgd::detail
