// A planned solver. Each problem's header declares the plan() that makes one.
#pragma once

#include <cstddef>
#include <memory>

#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/summary.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// The caller's memory for a solver, of any alignment and content. It must outlive the solver.
/// If `data` is null, plan() allocates the workspace itself, once.
struct Workspace {
  void* data = nullptr;
  std::size_t bytes = 0;
};

/// Called on the thread that called solve(). Return false to stop.
template <class T>
using ProgressCallback = FunctionRef<bool(const Progress<T>&)>;

/// Fills `tile` with the measurements that begin at `origin`. A part may be asked for more than
/// once. Return false on failure.
template <class T>
using TileReader = FunctionRef<bool(const Index& origin, View<T> tile)>;

/// Takes the finished part of the image that begins at `origin`. Each pixel comes once.
/// Return false on failure.
template <class T>
using TileWriter = FunctionRef<bool(const Index& origin, View<const T> tile)>;

/// Nothing in this namespace is part of the interface.
namespace detail {

struct SolverAccess;

template <class T>
struct Request {
  View<const T> start;
  View<const T> data;
  View<T> result;
  TileReader<T> read;
  TileWriter<T> write;
  ProgressCallback<T> on_progress;
};

template <class T>
class Plan {
 public:
  virtual Summary solve(const Request<T>& request) = 0;
  virtual Summary examine(View<const T> data) = 0;
  virtual LevelTable levels() const = 0;
  virtual const char* warning() const = 0;
  /// Ends the plan's life, and frees its workspace if it owns it.
  virtual void release() = 0;
  virtual Status set_psf(View<const T> psf, std::size_t which) = 0;

 protected:
  ~Plan() = default;
};

}  // namespace detail

/// Solves one problem for any number of data sets, without allocating. Movable, not copyable.
/// One solver serves one thread at a time; separate solvers are independent.
template <class T>
class Solver {
 public:
  /// Writes the solution for `data` to `image`. They may be the same array, unless a memory
  /// budget forces tiles.
  Summary solve(View<const T> data, View<T> image, ProgressCallback<T> on_progress = {}) {
    return plan_->solve({{}, data, image, {}, {}, on_progress});
  }

  /// For problems that hold their own data: designs and objectives.
  Summary solve(View<T> solution, ProgressCallback<T> on_progress = {}) {
    return plan_->solve({{}, {}, solution, {}, {}, on_progress});
  }

  /// A warm start. `start` has the solution's shape and may be the same array; values on or
  /// outside the bounds are moved inside. With smoothing, a far worse one than the blurred data is
  /// dropped.
  Summary solve_from(View<const T> start, View<const T> data, View<T> image,
                     ProgressCallback<T> on_progress = {}) {
    return plan_->solve({start, data, image, {}, {}, on_progress});
  }

  Summary solve_from(View<const T> start, View<T> solution, ProgressCallback<T> on_progress = {}) {
    return plan_->solve({start, {}, solution, {}, {}, on_progress});
  }

  /// Deconvolves an image that the caller need not hold. Plan it with Options::memory_budget.
  Summary solve_tiles(TileReader<T> read, TileWriter<T> write,
                      ProgressCallback<T> on_progress = {}) {
    return plan_->solve({{}, {}, {}, read, write, on_progress});
  }

  /// What a deconvolution, a scan or a Fit would make of `data`, without solving: the summary's
  /// `noise` and `smoothing`. It is quick, so one weight can be settled for a scan from several of
  /// its slices.
  Summary examine(View<const T> data) { return plan_->examine(data); }

  /// Gives a deconvolution, or convolution number `which` of a model, another PSF of the planned
  /// shape, without allocating. A plan leaves out a PSF's empty border and makes use of a separable
  /// one; a PSF that is wider or not separable is then refused, unless Options::any_psf was set.
  Status set_psf(View<const T> psf, std::size_t which = 0) { return plan_->set_psf(psf, which); }

  LevelTable levels() const { return plan_->levels(); }

  /// What looked suspicious in the problem, or was mended, such as a PSF that peaks in a corner:
  /// one line for each finding, or else "".
  const char* warning() const { return plan_->warning(); }

 private:
  friend struct detail::SolverAccess;
  explicit Solver(detail::Plan<T>* plan) : plan_(plan) {}

  struct Release {
    void operator()(detail::Plan<T>* plan) const { plan->release(); }
  };
  std::unique_ptr<detail::Plan<T>, Release> plan_;
};

}  // namespace mlbpgd
