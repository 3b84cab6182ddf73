// Where points may be: the local maxima of an image, binned to several scales.
#pragma once

#include <array>
#include <cstddef>

#include "deconvolution/psf/field.hpp"

namespace mlbpgd::detail {

struct Peak {
  /// In the image's own pixels.
  PerAxis place;
  /// Above its surroundings, in the direction where that is least.
  float height;
};

/// The peaks at one binning, the highest first.
struct PeakList {
  const Peak* begin() const { return peaks; }
  const Peak* end() const { return peaks + count; }

  /// The pixels in a bin.
  PerAxis bin{1, 1, 1};
  Peak* peaks = nullptr;
  std::size_t count = 0;
};

/// Each list has bins twice as wide as the one before; those too wide for the image are empty.
using PeakLists = std::array<PeakList, 5>;

Status find_peaks(const Field& field, Scratch& scratch, PeakLists& lists);

}  // namespace mlbpgd::detail
