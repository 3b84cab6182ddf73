// What workspace_bytes() and plan() do for every problem.
//
// A plan type P derives from WorkspacePlan and has:
//   static Status check(problem, options)   refuses what cannot be planned
//   P(problem, options, Arena&)             carves the workspace, but does not touch it
//   Status prepare(problem)                 fills tables, makes FFT plans, starts threads
// The plan itself lives at the start of its workspace.
#pragma once

#include <cstddef>
#include <new>

#include "core/arena.hpp"
#include "core/failure.hpp"
#include "core/solver_access.hpp"
#include "core/system.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/solver.hpp"

namespace mlbpgd::detail {

Status check_options(const Options& options);

inline bool wants_repairs(const Options& options) {
  return options.repair ? options.repair == Repair::automatic : options.smoothing != 0.0;
}

/// What Options::sharpness does to an automatic weight.
double sharpness_factor(const Options& options);

/// Refuses the polynomial geometry, for which the built-in losses have no known step.
Status check_imaging_geometry(const Options& options);

/// Checks the caller's workspace against the size and the budget, or else allocates one.
Result<void*> acquire_workspace(Workspace given, std::size_t bytes, std::size_t budget);
void free_workspace(void* memory);

/// Refuses a request whose arrays do not fit. `data` has no axes if the problem takes none.
template <class T>
Status check_request(const Request<T>& request, const Shape& solution, const Shape& data) {
  const bool takes_data = data.rank() > 0;
  if (request.read || request.data.empty() == takes_data) {
    return failure(Error::invalid_argument, "this problem is solved by solve(%s)",
                   takes_data ? "data, solution" : "solution");
  }
  Status status = check_view("solution", request.result, solution);
  if (status && takes_data) status = check_view("data", request.data, data);
  if (status && !request.start.empty()) status = check_view("start", request.start, solution);
  return status;
}

inline Summary refusal(const Status& status) {
  Summary summary;
  summary.status = status;
  return summary;
}

template <class T>
class WorkspacePlan : public Plan<T> {
 public:
  WorkspacePlan() = default;
  WorkspacePlan(const WorkspacePlan&) = delete;
  WorkspacePlan& operator=(const WorkspacePlan&) = delete;
  virtual ~WorkspacePlan() = default;
  /// No plan is deleted, but a virtual destructor would link the global operator, and so the heap.
  static void operator delete(void* /*plan*/) {}
  static void operator delete(void* /*plan*/, std::align_val_t /*alignment*/) {}

  LevelTable levels() const final {
    LevelTable table = level_rows();
    table.workspace_bytes = bytes_;
    return table;
  }
  const char* warning() const override { return ""; }
  Summary examine(View<const T> /*data*/) override {
    return refusal(failure(Error::invalid_argument,
                           "only a deconvolution, a scan or a Fit can examine its data"));
  }
  Status set_psf(View<const T> /*psf*/, std::size_t /*which*/) override {
    return failure(Error::invalid_argument, "this problem has no PSF");
  }

  void release() final {
    void* owned = owned_;
    this->~WorkspacePlan();
    free_workspace(owned);
  }

  void adopt(void* owned, std::size_t bytes) {
    owned_ = owned;
    bytes_ = bytes;
  }

 private:
  virtual LevelTable level_rows() const = 0;

  void* owned_ = nullptr;
  std::size_t bytes_ = 0;
};

/// Not inlined: the plan is large for a stack.
template <class P, class Problem>
[[gnu::noinline]] void count_on_stack(const Problem& problem, const Options& options,
                                      Arena& counter) {
  const P plan(problem, options, counter);
}

/// The bytes of a problem that has passed its checks. Counting takes a plan, and on a
/// microcontroller that is made in `room`, the workspace to be, if there is one.
template <class P, class Problem>
std::size_t count_bytes(const Problem& problem, const Options& options, Workspace room = {}) {
  Arena counter;
  counter.take<P>(1);
  if (!has_operating_system && room.data != nullptr && room.bytes >= counter.bytes_needed()) {
    (::new (Arena(room.data).take<P>(1)) P(problem, options, counter))->~P();
  } else {
    count_on_stack<P>(problem, options, counter);
  }
  return counter.bytes_needed();
}

template <class P, class Problem>
Status check_plan(const Problem& problem, const Options& options) {
  const Status status = check_options(options);
  return status ? P::check(problem, options) : status;
}

/// 0 if the problem would be refused.
template <class P, class Problem>
std::size_t size_plan(const Problem& problem, const Options& options) {
  if (!check_plan<P>(problem, options)) return 0;
  const std::size_t bytes = count_bytes<P>(problem, options);
  const bool over_budget = options.memory_budget > 0 && bytes > options.memory_budget;
  return over_budget || !addressable(bytes) ? 0 : bytes;
}

template <class P>
struct Placed {
  P* plan;
  /// The workspace, if it was allocated here; else null.
  void* owned;
  std::size_t bytes;
};

/// Checks the problem, and constructs its plan at the start of the workspace.
template <class P, class Problem>
Result<Placed<P>> place_plan(const Problem& problem, const Options& options, Workspace workspace) {
  if (const Status status = check_plan<P>(problem, options); !status) return status;
  const std::size_t bytes = count_bytes<P>(problem, options, workspace);
  const Result<void*> memory = acquire_workspace(workspace, bytes, options.memory_budget);
  if (!memory) return memory.status();

  Arena arena(*memory);
  P* place = arena.take<P>(1);
  return Placed<P>{::new (place) P(problem, options, arena),
                   workspace.data == nullptr ? *memory : nullptr, bytes};
}

template <class T, class P, class Problem>
Result<Solver<T>> make_plan(const Problem& problem, const Options& options, Workspace workspace) {
  const Result<Placed<P>> placed = place_plan<P>(problem, options, workspace);
  if (!placed) return placed.status();
  placed->plan->adopt(placed->owned, placed->bytes);
  Solver<T> solver = SolverAccess::own<T>(placed->plan);
  if (const Status status = placed->plan->prepare(problem); !status) return status;
  return Result<Solver<T>>(std::move(solver));
}

/// The same for a plan that is no solver. It has prepare(problem, memory to free), and release().
template <class Handle, class P, class Problem>
Result<Handle> make_operator(const Problem& problem, const Options& options, Workspace workspace) {
  const Result<Placed<P>> placed = place_plan<P>(problem, options, workspace);
  if (!placed) return placed.status();
  const Status status = placed->plan->prepare(problem, placed->owned);
  if (status) return Handle{placed->plan};
  placed->plan->release();
  return status;
}

/// Plans the problem only to run P::verify().
template <class T, class P, class Problem>
Status verify_plan(const Problem& problem, const Options& options, Workspace workspace) {
  Result<Solver<T>> solver = make_plan<T, P>(problem, options, workspace);
  if (!solver) return solver.status();
  auto* plan = static_cast<P*>(SolverAccess::detach(*solver));
  const Solver<T> owner = SolverAccess::own<T>(plan);
  return plan->verify();
}

}  // namespace mlbpgd::detail
