// Convergence plots as SVG.
#pragma once

#include <string>
#include <vector>

#include "cli/history.hpp"

namespace mlbpgd::cli {

struct Curve {
  /// For the legend; may be empty.
  std::string name;
  std::vector<History::Entry> iterations;
};

/// The objective against time, with a ring on each iteration that took a coarse correction.
std::string plot_svg(const std::string& title, const std::vector<Curve>& curves);

}  // namespace mlbpgd::cli
