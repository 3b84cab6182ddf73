// `project` for a cone beam. It holds both the volume and its projections.
#pragma once

#include <optional>
#include <vector>

#include "cli/session.hpp"
#include "cli/sinograms.hpp"

namespace mlbpgd::cli {

struct ConeProjectRequest {
  const SinogramFiles& files;
  const ScanFlags& geometry;
  std::optional<std::size_t> views;
  /// Empty, one side, or rows and columns.
  const std::vector<int>& detectors;
  bool adjoint;
};

/// Returns the exit code.
int project_cone(const ConeProjectRequest& request, Session& session);

}  // namespace mlbpgd::cli
