// Tells from the data's spectrum whether it is sharper than its PSF allows.
//
// The data's power above the noise, over the PSF's, is the scene's. No scene gains power towards
// its finest detail, unless it is a regular pattern. So if that quotient rises, and a narrower PSF
// makes it a power law, the PSF is too wide. The reverse tells nothing: the scene may be soft.
#pragma once

#include <array>

#include "model/spectrum/patch_spectrum.hpp"
#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

class PsfCheck {
 public:
  /// The image is a volume, and `widths` are the planned PSF's.
  PsfCheck(const Shape& image, const PerAxis& widths);
  /// The room must last through set_psf(), and from begin() to narrowing().
  void carve_scratch(Arena& arena) { spectrum_.carve_scratch(arena); }
  template <class T>
  void set_psf(const Psf<T>& psf);

  void begin() { spectrum_.begin(); }
  /// As PatchSpectrum's. The weights give the variance of the noise.
  template <class T>
  void add(const Frame<T>& frame, const Index& inset, const Region& core,
           const PatchWeights& weights) {
    spectrum_.add(frame, inset, core, weights);
  }
  /// The share of its width that the PSF has too much; 0 unless the data shows it.
  double narrowing() const;

 private:
  void measure_response(const PerAxis& widths, FunctionRef<double(const Index&)> patch);

  PatchSpectrum spectrum_;
  PerAxis widths_;
  /// ln H² in each ring, as the patches' window shows it.
  std::array<float, std::tuple_size_v<Rings>> response_{};
};

template <class T>
void PsfCheck::set_psf(const Psf<T>& psf) {
  measure_response(psf.widths(), [&](Index at) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) at[axis] -= spectrum_.patch()[axis] / 2;
    return psf.from_peak(at);
  });
}

}  // namespace mlbpgd::detail
