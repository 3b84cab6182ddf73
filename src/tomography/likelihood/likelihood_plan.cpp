#include "tomography/likelihood/likelihood_plan.hpp"

#include "core/precision.hpp"
#include "model/step_size.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

const StoppingRule default_rule{20, 3e-3};

}  // namespace

template <class T>
Status LikelihoodPlan<T>::check(const Tomography<T>& problem, const Options& options) {
  const FeasibleSet<T> domain = domain_of(problem);
  const bool bounded = domain.lower.exists();
  if (!bounded && (problem.loss != Loss::squares || options.smoothing != 0.0)) {
    return failure(
        Error::invalid_argument,
        "the lower bound is %g; that needs smoothing or the loss `squares`, and not `poisson`",
        problem.lower);
  }
  if (reference_function(geometry_for(options, problem.loss, bounded), domain) != nullptr)
    return {};
  return failure(Error::invalid_argument, "the chosen geometry is not defined between %g and %g",
                 problem.lower, problem.upper);
}

template <class T>
LikelihoodPlan<T>::LikelihoodPlan(const Tomography<T>& problem, const Options& options,
                                  Arena& arena)
    : options_(options),
      loss_(problem.loss),
      warnings_(problem.scan.angles),
      team_(options.threads, problem.shape.size(), arena),
      levels_(problem, options_, team_, arena),
      examiner_(problem, options_, options.paper_problem, arena) {
  const std::size_t shared = arena.position();
  levels_.hierarchy().carve(arena);
  arena.move_to(shared);
  examiner_.carve_scratch(arena);
}

template <class T>
Status LikelihoodPlan<T>::prepare(const Tomography<T>& problem) {
  const Status status = team_.start();
  if (status) levels_.prepare(problem.scan.angles);
  return status;
}

template <class T>
Summary LikelihoodPlan<T>::examine(View<const T> data) {
  Summary summary;
  summary.status = examiner_.examine(data, levels_.order(), levels_.finest(), summary).status();
  return summary;
}

template <class T>
Summary LikelihoodPlan<T>::solve(const Request<T>& request) {
  Level<T>& finest = levels_.hierarchy()[0];
  if (const Status status = check_scan_request(request, finest.shape); !status)
    return refusal(status);
  Run<T> run(options_, request.on_progress);
  const Result<ScanFacts> facts =
      examiner_.examine(request.data, levels_.order(), levels_.finest(), run.summary);
  if (!facts) return refusal(facts.status());
  warnings_.begin(facts->rays, loss_);
  const auto data = levels_.load(facts->rays);
  run.summary.offset = data.offset;
  if (data.typical_pixel > 0) {
    reconstruct(request.start, static_cast<T>(data.typical_pixel), run);
  } else {  // An empty slice of a stack is no error.
    finest.space.set = finest.domain;
    fill_array<T>(team_, finest.x, finest.space.size, 0);
    Vectors<T>::clamp(finest.space, finest.x);
  }
  copy_view<T>(team_, image(), request.result);
  return run.finish();
}

template <class T>
void LikelihoodPlan<T>::reconstruct(const View<const T>& start, T typical, Run<T>& run) {
  ModelHierarchy<T>& levels = levels_.hierarchy();
  levels_.set_smoothing(run.summary.smoothing.value_or(0));
  Cycle<T> cycle(levels);
  if (start.empty()) {
    levels.begin_flat(cycle, run, typical);
  } else {
    copy_view<T>(team_, start, image());
    levels.begin_warm(cycle, typical);
  }
  run.minimise(levels, cycle, default_rule.overridden_by(options_), image());
}

MLBPGD_INSTANTIATE_CLASS(LikelihoodPlan)

}  // namespace mlbpgd::detail
