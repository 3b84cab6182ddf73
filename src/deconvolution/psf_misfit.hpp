// Tells from a finished fit whether the data is sharper than its PSF allows.
//
// Under a PSF that is too wide the image rings, and its rings press on the lower bound. Let D be
// the change of an image when it is blurred a little more, as if by a wider PSF. Then ⟨∇f, Dx⟩ is
// what the objective would gain from a narrower one. Smoothing gains from that under any PSF, so
// only the part at the bound is evidence.
#pragma once

#include "model/frame.hpp"
#include "model/linear_model.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// The level holds the fit and a recent gradient. `frame` is the measured part of its grid.
template <class T>
bool psf_is_too_wide(const Level<T>& level, const LinearModel<T>& model, const Region& frame,
                     const PerAxis& widths, const ImageFacts<T>& facts);

}  // namespace mlbpgd::detail
