// The node `project`, and what a scan needs to know of it.
#pragma once

#include <optional>

#include "model/nodes/stage.hpp"
#include "operators/projection/scan_operator.hpp"

namespace mlbpgd::detail {

/// Its state.
template <class T>
struct RayGrid {
  ScanGrid grid;
  Views views;
  bool matched = true;
  /// The views are in order of angle, so a coarse level may keep every other one.
  bool sorted = false;
  const char* warning = "";
  /// All levels share these.
  Heading* headings = nullptr;
  std::optional<ProjectorPair<T>> projectors = {};

  /// It refers to this state.
  ScanOperator<T> op() const {
    ScanOperator<T> result;
    result.grid = grid;
    result.views = views;
    result.projectors = projectors ? &*projectors : nullptr;
    return result;
  }
};

}  // namespace mlbpgd::detail
