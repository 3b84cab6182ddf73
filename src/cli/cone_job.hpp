// `reconstruct` for a cone beam.
#pragma once

#include <optional>
#include <string>

#include "cli/sinograms.hpp"
#include "cli/solver_flags.hpp"
#include "io/inputs.hpp"
#include "mlbpgd/cone.hpp"

namespace mlbpgd::cli {

struct ConeRequest {
  SinogramFiles files;
  ScanFlags geometry;
  SolverFlags solver;
  std::string output;
  std::string mask;
  std::size_t from;
  std::optional<std::size_t> to;
  /// Empty unless they were given.
  std::vector<double> bounds;
  ScanMethod method;
};

/// Returns the exit code. A Nikon scan brings what the flags leave out.
int reconstruct_cone(ConeRequest request, const io::Inputs& inputs);

}  // namespace mlbpgd::cli
