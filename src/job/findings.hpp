// What the solves of a job found in its frames or slices: the noise and the faults.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "job/notes.hpp"
#include "mlbpgd/mlbpgd.h"

namespace mlbpgd::job {

/// Sums up the solves, and warns of each kind of fault once. Counts and levels of 0 are left out.
Notes findings(const std::vector<mlbpgd_summary>& solves);
/// The same, and what a deconvolution made of values that are no counts.
Notes image_findings(const std::vector<mlbpgd_summary>& solves);

/// One dropped frame must not cost a film all the others. `cause` may be empty.
std::string left_as_measured(std::size_t frame, std::size_t frames, const std::string& cause);

}  // namespace mlbpgd::job
