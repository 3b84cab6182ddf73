// What a solver tells its caller: its levels, its progress, and how a solve ended.
#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Why a solve ended. Whatever the reason, the result is feasible.
enum class Stop {
  converged,   ///< The tolerance was met.
  iterations,  ///< Options::iterations were run.
  time,        ///< Options::time_limit passed.
  cancelled,   ///< The callback returned false.
  stalled,     ///< No step lowers the objective at this precision.
};

/// The enumerator's name, such as "converged".
MLBPGD_API const char* to_string(Stop stop);

/// Passed to the callback after each iteration, and with iteration 0 now and then before the first.
template <class T>
struct Progress {
  int iteration = 0;
  double objective = 0;
  /// So far, in units of one fine-level A and one Aᵀ.
  double work = 0;
  double seconds = 0;
  /// Whether this iteration took a coarse correction.
  bool corrected = false;
  /// A design's Kiefer–Wolfowitz gap.
  std::optional<double> gap;
  /// Under a memory budget each tile counts its own iterations.
  std::size_t tile = 0;
  std::size_t tiles = 1;
  /// The current iterate (or tile), valid during the call; empty at iteration 0.
  View<const T> image;
};

/// True unless the input was refused; then `status` says why, and the output is untouched.
struct Summary {
  Status status;
  Stop stop = Stop::converged;
  int iterations = 0;
  /// Iterations that took a coarse correction.
  int corrections = 0;
  double objective = 0;
  /// In units of one fine-level A and one Aᵀ; the start and the search for the weight included.
  double work = 0;
  double seconds = 0;
  /// The penalty's weight. Put it in Options::smoothing to skip the search on similar data.
  std::optional<double> smoothing;
  /// A design's Kiefer–Wolfowitz gap.
  std::optional<double> gap;
  /// Measurements left out because they are NaN or infinite.
  std::size_t non_finite = 0;
  /// Measurements below zero; in a scan fitted with KL(Ax, b), those at zero too.
  std::size_t negative = 0;
  /// What was added to both the measurements and the model on their account.
  double offset = 0;

  explicit operator bool() const { return static_cast<bool>(status); }
  const char* message() const { return status.message(); }
};

/// The grids of a plan, finest first.
struct LevelTable {
  struct Row {
    Shape shape;
    /// What the level adds to the workspace. Coarse levels lie mostly in finer ones' scratch.
    std::size_t bytes = 0;
  };
  std::array<Row, max_levels> rows{};
  std::size_t count = 0;
  /// The whole workspace: the levels, and scratch that all of them share.
  std::size_t workspace_bytes = 0;

  /// The table as lines of text ending in '\0'; print text().data().
  MLBPGD_API std::array<char, 1024> text() const;
};

}  // namespace mlbpgd
