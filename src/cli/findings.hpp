// What the solves of a job found in its frames or slices: the noise and the faults.
#pragma once

#include <vector>

#include "cli/session.hpp"
#include "mlbpgd/summary.hpp"

namespace mlbpgd::cli {

class Findings {
 public:
  void add(const Summary& summary);
  /// Warns of each kind of fault once, and puts the figures in the report.
  void tell(Session& session) const;

 private:
  std::vector<Noise> noises_;
  Repairs repairs_;
  std::size_t slices_with_outside_matter_ = 0;
  std::size_t signed_slices_ = 0;
  std::size_t without_time_ = 0;
};

}  // namespace mlbpgd::cli
