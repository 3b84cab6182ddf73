// Several inputs, each with an output of its own in one folder.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cli/solver_flags.hpp"

namespace mlbpgd::cli {

struct BatchFile {
  std::string input;
  std::string output;
  SolverFlags solver;
  /// The output's name without its extension; empty outside a batch.
  std::string stem;

  /// For a further output of each file: "check-cell.png" for "check.png".
  std::string own_name(const std::string& path) const;
};

/// Returns the exit code. If `output` names a file, this is just run() of the one input. Otherwise
/// a file that fails is reported, and the others go on. `shared` lists the command's input files,
/// with an empty name first in the place of the main one.
int run_batch(const std::vector<std::string>& inputs, const std::string& output,
              const std::vector<std::string>& shared, const SolverFlags& flags,
              const std::function<int(const BatchFile&)>& run);

}  // namespace mlbpgd::cli
