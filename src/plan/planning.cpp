#include "plan/planning.hpp"

#include <cmath>

#include "core/system.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double most_sharpness = 10;

}  // namespace

Status check_options(const Options& options) {
  struct Number {
    const char* name;
    double value;
    bool may_be_zero;
  };
  const Number numbers[] = {
      {"iterations", static_cast<double>(options.iterations.value_or(0)), true},
      {"tolerance", options.tolerance.value_or(0), true},
      {"time_limit", options.time_limit == HUGE_VAL ? 0 : options.time_limit, true},
      {"smoothing", options.smoothing.value_or(0), true},
      {"threads", static_cast<double>(options.threads), true},
      {"levels", static_cast<double>(options.levels), true},
      {"kappa", options.kappa.value_or(0), true},
      {"min_criticality", options.min_criticality, true},
      {"min_distance", options.min_distance, true},
      {"hypentropy_beta", options.hypentropy_beta, false},
      {"polynomial_degree", static_cast<double>(options.polynomial_degree), true},
      {"step_scale", options.step_scale, false},
      {"subsets", static_cast<double>(options.subsets), true},
  };
  for (const auto& [name, value, may_be_zero] : numbers) {
    if (!std::isfinite(value) || value < 0 || (value == 0 && !may_be_zero)) {
      return failure(Error::invalid_argument, "%s is %g; it must be finite and %s 0", name, value,
                     may_be_zero ? "at least" : "above");
    }
  }
  if (!has_operating_system && options.time_limit != HUGE_VAL) {
    return failure(Error::invalid_argument,
                   "this build has no clock for time_limit; stop from the progress callback");
  }
  if (options.levels > max_levels) {
    return failure(Error::invalid_argument, "levels is %d; the most is %d", options.levels,
                   max_levels);
  }
  for (const int steps : options.coarse_steps) {
    if (steps < 0) {
      return failure(Error::invalid_argument, "coarse_steps holds %d; it must be at least 0",
                     steps);
    }
  }
  if (!(std::abs(options.sharpness) <= most_sharpness)) {
    return failure(Error::invalid_argument, "sharpness is %g; it must be from -%g to %g",
                   options.sharpness, most_sharpness, most_sharpness);
  }
  if (options.start && !std::isfinite(*options.start)) {
    return failure(Error::invalid_argument, "start is %g; it must be finite", *options.start);
  }
  return {};
}

double sharpness_factor(const Options& options) { return std::pow(3, -options.sharpness); }

Status check_imaging_geometry(const Options& options) {
  if (options.geometry != Geometry::polynomial) return {};
  return failure(Error::invalid_argument,
                 "the polynomial geometry serves only ConvexProblem and InverseProblem");
}

Result<void*> acquire_workspace(Workspace given, std::size_t bytes, std::size_t budget) {
  if (!addressable(bytes)) {
    return failure(Error::out_of_resources,
                   "cannot allocate a workspace that is too large to address in %zu bits",
                   8 * sizeof bytes);
  }
  if (budget > 0 && bytes > budget) {
    return failure(Error::workspace_too_small, "the memory budget is %zu bytes; %zu needed", budget,
                   bytes);
  }
  if (given.data != nullptr) {
    if (given.bytes >= bytes) return given.data;
    return failure(Error::workspace_too_small, "workspace is %zu bytes; %zu needed", given.bytes,
                   bytes);
  }
  if (!has_operating_system) {
    return failure(Error::workspace_too_small,
                   "this build has no heap; give it a workspace of %zu bytes", bytes);
  }
  void* memory = allocate(bytes);
  if (memory == nullptr) {
    return failure(Error::out_of_resources, "cannot allocate a workspace of %zu bytes", bytes);
  }
  return memory;
}

void free_workspace(void* memory) { deallocate(memory); }

}  // namespace mlbpgd::detail
