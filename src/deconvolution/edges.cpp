#include "deconvolution/edges.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// A margin, cut to the PSF's reach, and what lies beyond that.
struct Border {
  std::ptrdiff_t margin;
  Edge beyond;
};

constexpr Border mirrored{0, Edge::reflect};
constexpr Border wide_open{PTRDIFF_MAX, Edge::reflect};

/// Only a penalty holds in check a margin that is narrower than the PSF, or barely seen.
bool estimates_margins(Boundary boundary, const Options& options) {
  return options.smoothing != 0.0 && (boundary == Boundary::open ||
                                      (boundary == Boundary::automatic && !options.paper_problem));
}

template <class T>
Border border_for(Boundary boundary, const PsfSet<T>& psf, std::size_t axis, std::size_t extent,
                  const Options& options) {
  if (estimates_margins(boundary, options)) {
    const auto sharp = static_cast<std::ptrdiff_t>(psf.detail_radius(axis));
    // Farther out the scene is seen only as haze, for which the outermost pixels can stand.
    if (!psf.compact()) return {sharp + 2, Edge::nearest};
    if (boundary == Boundary::open) return wide_open;
    // A mirror is nearly right under a symmetric PSF, once the scene may slope across the edge.
    return {psf.symmetric(axis) ? std::lround(psf.widths()[axis]) : sharp + 1, Edge::reflect};
  }
  switch (boundary) {
    case Boundary::reflect: return mirrored;
    case Boundary::open: return wide_open;
    case Boundary::zero: return {0, Edge::zero};
    case Boundary::periodic: return {0, Edge::periodic};
    case Boundary::automatic: break;
  }
  if (options.paper_problem) return mirrored;
  // Where the PSF is nearly as long as the frame, flux would drift into the margins.
  const auto reach = static_cast<std::size_t>(psf.lead(axis) + psf.trail(axis));
  return 3 * reach <= 2 * extent && !psf.symmetric(axis) ? wide_open : mirrored;
}

}  // namespace

Index farthest_taps(Boundary boundary, const Shape& image, const Options& options) {
  // Longer taps join no two pixels of the frame: they bring only haze from outside it.
  if (estimates_margins(boundary, options)) return {image[0] - 1, image[1] - 1, image[2] - 1};
  return {SIZE_MAX, SIZE_MAX, SIZE_MAX};
}

template <class T>
ConvolutionAxes grid_axes(Boundary boundary, const PsfSet<T>& psf, const Shape& image,
                          const Shape& tile, const Options& options) {
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    // Such a tile is read across the edge, so it has no edge of its own to wrap.
    const bool unwrapped = boundary == Boundary::periodic && tile[index] != image[index];
    const Border border =
        unwrapped ? wide_open : border_for(boundary, psf, index, image[index], options);
    ConvolutionAxis& axis = axes[index];
    axis.lead = psf.lead(index);
    axis.trail = psf.trail(index);
    axis.low = axis.high = border.beyond;
    axis.window.begin = std::min(axis.lead, border.margin);
    axis.window.end = axis.window.begin + static_cast<std::ptrdiff_t>(tile[index]);
    axis.extent = axis.window.end + std::min(axis.trail, border.margin);
  }
  return axes;
}

#define INSTANTIATE(T)                                                                       \
  template ConvolutionAxes grid_axes(Boundary, const PsfSet<T>&, const Shape&, const Shape&, \
                                     const Options&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
