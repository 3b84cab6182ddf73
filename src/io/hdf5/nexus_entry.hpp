// The parts of a NeXus file that a scan may be in, found by their class.
#pragma once

#include <string>
#include <vector>

#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

/// An NXentry or an NXsubentry.
struct Entry {
  std::string name;
  bool is_nxtomo = false;
  std::vector<Node> detectors;
  std::vector<Node> positioners;
  std::vector<Node> samples;
  /// The groups of class NXdata.
  std::vector<Node> plots;
};

/// NXtomo entries first; among equals the file's default, then by name. What could not be looked
/// into is described in `broken_links`.
std::vector<Entry> find_entries(const Node& root, std::vector<std::string>& broken_links);

}  // namespace mlbpgd::io::hdf5
