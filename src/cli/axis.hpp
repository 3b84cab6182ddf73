// The axis of rotation through a stack. One that leans moves along the detector from slice to
// slice.
#pragma once

#include <cstddef>
#include <vector>

#include "cli/sinograms.hpp"

namespace mlbpgd::cli {

struct Axis {
  /// The detector index in the first slice and in the last.
  double first;
  double last;
  std::size_t slices;

  double at(double slice) const;
  double middle() const { return (first + last) / 2; }
  bool leans() const { return first != last; }
};

/// As --center says; for `auto`, found in a few slices whatever --slices says, so that every share
/// of a volume gets the same axis.
template <class T>
Axis axis_of(Sinograms& sinograms, const ScanFlags& geometry);

}  // namespace mlbpgd::cli
