// Runs the parts of a job side by side, and finishes them in order.
#pragma once

#include <cstddef>
#include <functional>

#include "mlbpgd/options.hpp"

namespace mlbpgd::cli {

/// The cores that this process may run on; 1 in a build without threads.
std::size_t usable_cores();

/// How many parts to solve side by side, of which memory allows `affordable`. Leaves each one's
/// share of the threads and of the time limit in the options.
std::size_t share_out(Options& options, std::size_t parts, std::size_t affordable);

struct OrderedWork {
  /// A part has a slot below slots_for() to itself, from load() until finish() returns.
  using Step = std::function<void(std::size_t part, std::size_t slot, std::size_t worker)>;

  /// These two run one at a time, in the order of the parts.
  Step load;
  Step finish;
  Step solve;
  /// Once true, no more parts are begun after the first.
  std::function<bool()> should_stop;

  /// A spare slot lets a quick worker go on while a slow one holds up the order.
  static std::size_t slots_for(std::size_t workers) { return workers > 1 ? 2 * workers : 1; }

  /// The caller is worker 0. Returns the count of finished parts, or throws what a step threw.
  std::size_t run(std::size_t parts, std::size_t workers) const;
};

}  // namespace mlbpgd::cli
