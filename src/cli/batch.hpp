// Several inputs, each with an output of its own in one folder.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cli/solver_flags.hpp"
#include "io/inputs.hpp"

namespace mlbpgd::cli {

/// The files on a command line.
struct Batch {
  std::vector<std::string> inputs;
  std::string output;
  /// What is read from each input besides its values.
  io::ScanParts parts{false, false, false};
  /// The files that go with every input.
  std::vector<io::InputName> shared{};
  /// Besides the plot and the preview. Each input writes them under its own_name().
  std::vector<std::string> further_outputs{};
};

struct BatchFile {
  std::string input;
  std::string output;
  SolverFlags solver;
  /// The output's name without its extension; empty outside a batch.
  std::string stem;
  /// This job's, and for their protection those of the whole batch.
  const io::Inputs& inputs;

  /// For a further output of each file: "check-cell.png" for "check.png".
  std::string own_name(const std::string& path) const;
};

/// Returns the exit code. If the output names a file, this is just run() of the one input.
/// Otherwise a file that fails is reported, and the others go on.
int run_batch(const Batch& batch, const SolverFlags& flags,
              const std::function<int(const BatchFile&)>& run);

}  // namespace mlbpgd::cli
