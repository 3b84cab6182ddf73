// Checks a scan, and chooses its plan.
#include "mlbpgd/tomography.hpp"

#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "tomography/filtered/filtered_plan.hpp"
#include "tomography/likelihood/likelihood_plan.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
Status check_problem(const Tomography<T>& problem, const Options& options) {
  Status status = check_options(options);
  if (status) status = check_scan(problem.scan, problem.shape);
  if (status && !problem.mask.empty()) {
    status = check_same_shape("mask", problem.mask.shape(),
                              {problem.scan.angles.size(), problem.scan.detectors});
  }
  if (!status) return status;
  if (!(static_cast<T>(problem.lower) < static_cast<T>(problem.upper))) {
    return failure(Error::invalid_argument, "the bounds are %g and %g; the lower must be less",
                   problem.lower, problem.upper);
  }
  if (!(problem.level >= 0 && std::isfinite(problem.level))) {
    return failure(Error::invalid_argument, "the level is %g; it must be finite and at least 0",
                   problem.level);
  }
  if (problem.method == ScanMethod::fbp && !FilteredPlan<T>::serves(problem)) {
    return failure(Error::invalid_argument,
                   "filtered back-projection takes at most 16000 rays across the detector or the "
                   "image's diagonal");
  }
  return check_imaging_geometry(options);
}

/// Whoever asks for the plain loss, or sets a part of the cycle, gets the cycle.
template <class T>
bool is_filtered(const Tomography<T>& problem, const Options& options) {
  if (problem.method == ScanMethod::fbp) return true;
  if (options.smoothing == 0.0 || problem.loss == Loss::poisson ||
      !FilteredPlan<T>::serves(problem))
    return false;
  const bool sets_cycle = options.levels > 1 || options.subsets > 0 ||
                          options.geometry != Geometry::automatic ||
                          options.step_rule != StepRule::conjugate;
  return std::isinf(problem.lower) || (wants_repairs(options) && !sets_cycle);
}

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const Tomography<T>& problem, const Options& options) {
  using namespace detail;
  if (!check_problem(problem, options)) return 0;
  return is_filtered(problem, options) ? size_plan<FilteredPlan<T>>(problem, options)
                                       : size_plan<LikelihoodPlan<T>>(problem, options);
}

template <class T>
Result<Solver<T>> plan(const Tomography<T>& problem, const Options& options, Workspace workspace) {
  using namespace detail;
  if (const Status status = check_problem(problem, options); !status) return status;
  return is_filtered(problem, options)
             ? make_plan<T, FilteredPlan<T>>(problem, options, workspace)
             : make_plan<T, LikelihoodPlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                        \
  template std::size_t workspace_bytes(const Tomography<T>&, const Options&); \
  template Result<Solver<T>> plan(const Tomography<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
