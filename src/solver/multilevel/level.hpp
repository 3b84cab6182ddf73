// One grid of the hierarchy, and the model ψ(x) = f(x) + ⟨v, x − x⁰⟩ that is minimised on it.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/view.hpp"
#include "solver/feasible_set.hpp"
#include "solver/geometry/reference_function.hpp"
#include "solver/multilevel/transfer.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

template <class T>
struct Level;

/// Takes descent steps on one level.
template <class T>
class Stepper {
 public:
  /// Lowers level.value, or returns false and leaves x as it was.
  virtual bool step(Level<T>& level) = 0;
  /// x or the model has changed, and `direction` and `spare` may have been overwritten.
  virtual void interrupt() {}
  /// A new solve begins; forget everything.
  virtual void reset() = 0;

 protected:
  ~Stepper() = default;
};

template <class T>
struct Level {
  Shape shape;
  /// Its set is the current one: on a coarse level, the recursive bounds.
  Space<T> space;
  /// The problem's own set, in which f is defined.
  FeasibleSet<T> domain;
  Objective<T>* objective = nullptr;
  const ReferenceFunction<T>* geometry = nullptr;
  Stepper<T>* stepper = nullptr;
  Transfer<T> to_coarser;
  /// Steps in each visit from the finer level, and in the coarse-to-fine start.
  int steps = 0;
  int start_steps = 0;
  /// CoarseCondition::payoff opens a solve with so many V-cycles. Then it takes `patience` plain
  /// steps before it tries another; empty for never.
  int opening_cycles = 0;
  std::optional<int> patience;
  /// Lets a line search end on an estimate after one trial; `value` may then be a little high.
  bool nearly_quadratic = false;

  T* x = nullptr;
  T* gradient = nullptr;
  /// Kept for the objective.
  T* state = nullptr;
  /// Scratch for steps. The coarser levels live here during a correction.
  T* spare = nullptr;
  T* direction = nullptr;
  /// Coarse levels only: x⁰, v, and the recursive bounds.
  T* anchor = nullptr;
  T* shift = nullptr;
  T* lower = nullptr;
  T* upper = nullptr;
  /// The last x that asked for a correction, if the coarse condition needs it.
  T* last_trigger = nullptr;

  /// ψ(x)
  double value = 0;
  /// The sum of the lengths of its moves, since someone last set it to 0.
  double moved = 0;
  /// False while the level minimises f itself.
  bool shifted = false;
  bool gradient_current = false;
  /// Whether `gradient` and `spare` have traded places.
  bool traded = false;

  /// Moves the entries of x that are on or outside the bounds, or NaN, far enough inside for
  /// multiplicative steps to take hold. `scale` is a typical value of the solution.
  void start_inside(T scale);
  /// Starts to minimise f over the domain, from x.
  void begin();
  /// ψ(point), which becomes the objective's current point.
  double evaluate(const T* point);
  /// Makes `gradient` hold ∇ψ(x).
  void update_gradient();
  /// Like update_gradient(), but leaves the former gradient in `spare`.
  void update_gradient_keeping_old();
  /// Frees `spare` and `direction` for the coarser levels.
  void vacate();
  void moved_to(double new_value) {
    value = new_value;
    gradient_current = false;
  }
};

}  // namespace mlbpgd::detail
