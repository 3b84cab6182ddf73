// Whether a dataset's values are really there. libhdf5 fills in missing ones without a word.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

/// A frame is one index along the first axis.
struct Storage {
  /// As in Layout, but they may exceed the dataset's extents.
  std::size_t planes_together = 1;
  std::size_t rows_together = 1;
  /// For each frame, whether any of its values is missing; may be empty if none is.
  std::vector<bool> incomplete;
  /// Why the first of them is.
  std::string cause;
  std::vector<std::string> warnings;

  bool lacks(std::size_t frame) const { return frame < incomplete.size() && incomplete[frame]; }
};

/// Refuses a dataset that is unwritten, or lacks a filter or one of its source files. Notes each
/// file that holds its values as read.
Storage inspect_storage(const Node& dataset);

}  // namespace mlbpgd::io::hdf5
