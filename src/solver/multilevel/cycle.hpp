// Algorithm 3 of Elshiaty and Petra, "Multilevel Bregman Proximal Gradient Descent".
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/function_ref.hpp"
#include "solver/multilevel/coarse_trigger.hpp"
#include "solver/multilevel/hierarchy.hpp"

namespace mlbpgd::detail {

struct CycleResult {
  bool lowered;
  bool corrected;
  /// As in Level.
  double moved;
};

/// The state of one solve.
template <class T>
class Cycle {
 public:
  explicit Cycle(Hierarchy<T>& levels);

  /// Starts from the finest level's x.
  void begin();

  /// Starts from the coarsest level's x: minimises each coarse f in turn, and interpolates the
  /// result to the next finer level. No more steps are taken once `keep_going` says no.
  void begin_from_coarsest(FunctionRef<bool()> keep_going);

  /// One iteration: a V-cycle, or a plain step where the coarse condition fails.
  CycleResult iterate();

 private:
  struct Visit {
    bool asked;
    bool corrected;
  };
  Visit visit(std::size_t index);

  Hierarchy<T>& levels_;
  std::array<CoarseTrigger<T>, max_levels> triggers_{};
};

}  // namespace mlbpgd::detail
