// Whether a dataset's values are really there. libhdf5 fills in missing ones without a word.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

struct Storage {
  /// As in Layout, but they may exceed the dataset's extents.
  std::size_t planes_together = 1;
  std::size_t rows_together = 1;
  std::vector<std::string> warnings;
};

/// Whether the caller looks for unwritten parts itself.
enum class Gaps { checked, allowed };

/// Refuses a dataset that is mostly unwritten, or lacks a filter or one of its source files.
Storage inspect_storage(const Node& dataset, Gaps gaps);

}  // namespace mlbpgd::io::hdf5
