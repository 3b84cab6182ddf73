// Looks over a whole image before any of it is solved: its range, its noise and its faults.
#pragma once

#include <optional>

#include "deconvolution/frame_source.hpp"
#include "mlbpgd/deconvolution.hpp"
#include "model/noise.hpp"

namespace mlbpgd::detail {

template <class T>
class Examiner {
 public:
  /// The source and the tiling must outlive this. `widths` are the PSF's.
  Examiner(const Deconvolution<T>& problem, const Options& options, const PerAxis& widths,
           const FrameSource<T>& source, const Tiling& tiling);
  void carve_scratch(Arena& arena);

  /// Refuses an image that cannot be solved. Fills in the summary's counts, offset and noise.
  Result<ImageFacts<T>> examine(Summary& summary);

 private:
  /// visit(the frame of a tile, the tile). False if the source failed.
  bool for_tiles(FunctionRef<void(const Frame<T>&, const Tiling::Tile&)> visit) const;
  // Each of these adds to the facts, and is false if the source failed.
  bool measure_noise(double mean, ImageFacts<T>& facts, Noise& noise);
  bool measure_against_noise(double brightest, bool noisy, ImageFacts<T>& facts) const;

  const FrameSource<T>& source_;
  const Tiling& tiling_;
  PerAxis widths_;
  double background_;
  /// Whether the model can hold a camera's offset in the image.
  bool keeps_constants_;
  bool repairs_;
  bool smooths_;
  std::optional<NoiseMeter> meter_;
};

}  // namespace mlbpgd::detail
