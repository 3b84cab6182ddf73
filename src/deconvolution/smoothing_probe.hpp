// Finds a deconvolution's smoothing weight on a representative region of the image.
#pragma once

#include <optional>

#include "deconvolution/deconvolver.hpp"
#include "deconvolution/frame_source.hpp"
#include "deconvolution/image_statistics.hpp"
#include "deconvolution/sample_region.hpp"

namespace mlbpgd::detail {

template <class T>
class SmoothingProbe {
 public:
  /// `image` describes the whole image. If the region is all of it, and `solver` takes it whole and
  /// with quick steps, that does the search itself.
  SmoothingProbe(Team& team, const Psf<T>& psf, typename Deconvolver<T>::Setup image,
                 Deconvolver<T>& solver, Arena& arena);

  /// May share the solver's scratch.
  void carve_scratch(Arena& arena);
  Status prepare(const Psf<T>& psf);

  bool sees_whole(const Shape& image) const { return region_.piece_shape() == image; }

  /// Empty if the source failed.
  std::optional<double> choose(const FrameSource<T>& source, const Exposure<T>& exposure,
                               Run<T>& run);

 private:
  /// visit(frame, its origin) for each piece of the region at a place. False if the source failed.
  bool for_pieces(const FrameSource<T>& source, std::size_t place,
                  FunctionRef<void(const Frame<T>&, const Index&)> visit) const;
  std::optional<std::size_t> representative_place(const FrameSource<T>& source) const;

  Options options_;
  Index radii_;
  SampleRegion region_;
  std::optional<Deconvolver<T>> own_;
  Deconvolver<T>* solver_;
};

}  // namespace mlbpgd::detail
