// Which frames of which source go where in a virtual dataset.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "io/hdf5/handle.hpp"
#include "io/image.hpp"

namespace mlbpgd::io::hdf5 {

/// The part of a selection that lies within a dataset.
struct SelectedFrames {
  SelectedFrames(hid_t selection, const Extents& shape);

  /// Rising indices along the first axis.
  std::vector<std::size_t> frames;
  hsize_t values_in_each = 0;
};

struct Mapping {
  std::string file;
  std::string path;
  Handle from;
  Handle to;
};

/// A numbered series of sources ("%b") has one for each member within `shape`.
std::vector<Mapping> mappings_of(hid_t creation, const Extents& shape);

}  // namespace mlbpgd::io::hdf5
