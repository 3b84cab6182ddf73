// How far an image's detail, a little coarser than its blur, stands above its noise.
#pragma once

#include "model/frame.hpp"

namespace mlbpgd::detail {

/// Takes the Laplacian of box means at a lattice of places, the same however the image is divided.
class ContrastMeter {
 public:
  /// `image` is a volume, and `widths` are the PSF's.
  ContrastMeter(const Shape& image, const PerAxis& widths);

  /// Reads the places in `core`, a region of the image, from a frame that holds it at `inset`.
  template <class T>
  void add(const Frame<T>& frame, const Index& inset, const Region& core,
           const ImageFacts<T>& facts);

  /// The detail's variance over the noise's. It never falls to 0, since faint detail goes unseen.
  double result() const;

 private:
  Shape image_;
  Shape box_{1, 1, 1};
  Index pitches_{};
  /// Of the roots of the Laplacians' sizes, which one bright star cannot rule.
  double sum_ = 0;
  double count_ = 0;
};

}  // namespace mlbpgd::detail
