#include "mlbpgd/tomography.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "solver/run.hpp"
#include "solver/vectors.hpp"
#include "tomography/scan_levels.hpp"
#include "tomography/smoothing_search.hpp"

namespace mlbpgd {
namespace detail {
namespace {

const StoppingRule default_rule{20, 3e-3};

template <class T>
Status check_bounds(const Tomography<T>& problem, const Options& options) {
  const FeasibleSet<T> domain = domain_of(problem);
  if (!(domain.lower.constant < domain.upper.constant)) {
    return failure(Error::invalid_argument, "the bounds are %g and %g; the lower must be less",
                   problem.lower, problem.upper);
  }
  const bool bounded = domain.lower.exists();
  if (!bounded && (problem.loss != Loss::squares || options.smoothing != 0.0)) {
    return failure(Error::invalid_argument,
                   "the lower bound is %g; that needs the loss `squares` and smoothing 0",
                   problem.lower);
  }
  if (reference_function(geometry_for(options, problem.loss, bounded), domain) != nullptr) {
    return check_imaging_geometry(options);
  }
  return failure(Error::invalid_argument, "the chosen geometry is not defined between %g and %g",
                 problem.lower, problem.upper);
}

template <class T>
class TomographyPlan final : public WorkspacePlan<T> {
  using Data = typename ScanLevels<T>::Data;

 public:
  static Status check(const Tomography<T>& problem, const Options& options) {
    Status status = check_scan(problem.scan, problem.shape);
    if (status && !problem.mask.empty()) {
      status = check_same_shape("mask", problem.mask.shape(),
                                {problem.scan.angles.size(), problem.scan.detectors});
    }
    return status ? check_bounds(problem, options) : status;
  }

  TomographyPlan(const Tomography<T>& problem, const Options& options, Arena& arena)
      : options_(options),
        sinogram_shape_{problem.scan.angles.size(), problem.scan.detectors},
        loss_(problem.loss),
        angle_warning_(angle_warning(problem.scan.angles)),
        team_(options.threads, problem.shape.size(), arena),
        levels_(problem, options_, team_, arena) {}

  Status prepare(const Tomography<T>& problem) {
    const Status status = team_.start();
    if (status) levels_.prepare(problem.scan.angles);
    return status;
  }

  Summary solve(const Request<T>& request) override {
    if (const Status status = check_request(request); !status) return refusal(status);
    Run<T> run(options_, request.on_progress);
    ModelHierarchy<T>& levels = levels_.hierarchy();
    const Data data = levels_.load(request.data);
    if (loss_ == Loss::squares &&
        data.facts.most > std::sqrt(std::numeric_limits<T>::max()) / 1e3) {
      return refusal(failure(Error::invalid_argument,
                             "the data reach %g, whose square overflows; scale them down",
                             data.facts.most));
    }
    truncated_ = data.facts.truncated;
    run.summary.non_finite = data.facts.non_finite;
    run.summary.negative = data.facts.negative + (loss_ == Loss::smart ? data.facts.zero : 0);
    run.summary.offset = data.offset;
    run.summary.smoothing = options_.smoothing.value_or(0);

    if (data.typical_pixel > 0) {
      reconstruct(request.start, data, run);
    } else {  // An empty slice of a stack is no error.
      levels[0].space.set = levels[0].domain;
      fill_array<T>(team_, levels[0].x, levels[0].space.size, 0);
      Vectors<T>::clamp(levels[0].space, levels[0].x);
    }
    copy_view<T>(team_, image(), request.result);
    return run.finish();
  }

  const char* warning() const override {
    if (*angle_warning_ != '\0' || !truncated_) return angle_warning_;
    return "the object is wider than the field of view, or the data are not line integrals; a "
           "larger image size keeps it from piling up at the rim";
  }

 private:
  LevelTable level_rows() const override { return levels_.hierarchy().table(); }

  View<const T> image() const { return {levels_.hierarchy()[0].x, levels_.hierarchy()[0].shape}; }

  Status check_request(const Request<T>& request) const {
    if (request.read || request.write) {
      return failure(Error::invalid_argument, "a scan cannot be solved in tiles");
    }
    const Shape& shape = levels_.hierarchy()[0].shape;
    Status status = check_sinogram(request.data.data(), request.data.shape(), sinogram_shape_[0],
                                   sinogram_shape_[1]);
    if (status) status = check_view("image", request.result, shape);
    if (status && !request.start.empty()) status = check_view("start", request.start, shape);
    return status;
  }

  void reconstruct(const View<const T>& start, const Data& data, Run<T>& run) {
    ModelHierarchy<T>& levels = levels_.hierarchy();
    if (!options_.smoothing)
      run.summary.smoothing = choose_weight(data, run) * sharpness_factor(options_);
    levels.set_smoothing(run.summary.smoothing.value_or(0));
    Cycle<T> cycle(levels);
    const auto typical = static_cast<T>(data.typical_pixel);
    if (start.empty()) {
      levels.begin_flat(cycle, run, typical);
    } else {
      copy_view<T>(team_, start, {levels[0].x, levels[0].shape});
      levels.begin_warm(cycle, typical);
    }
    run.minimise(levels, cycle, default_rule.overridden_by(options_), image());
  }

  double choose_weight(const Data& data, Run<T>& run) {
    const double first = 32 * data.unit_weight;
    if (!levels_.hold_out(true)) return first;
    // Past its knee the error keeps creeping down, as weak fits learn what pixels model badly. So
    // each weaker trial must beat the last by a tenth of the gain so far, or of what is left.
    double first_error = NAN;
    double handicap = 0;
    const auto trial = [&](double weight, bool next_weaker) -> double {
      if (run.interrupted()) return NAN;
      const auto flat = static_cast<T>(data.typical_pixel);
      levels_.hierarchy().fit(run, weight, next_weaker ? std::nullopt : std::optional(flat),
                              {2, 0});
      const double error = levels_.holdout_error();
      if (std::isnan(first_error)) first_error = error;
      if (weight >= first) return error;
      handicap += std::clamp(first_error - error, 0.0, error) / 10;
      return error + handicap;
    };
    const double weight = choose_smoothing({first, first / 1500, first * 300}, trial);
    levels_.hold_out(false);
    // Interpolation hides the finest noise from the projections, but not from the eye.
    return 2 * weight;
  }

  Options options_;
  Shape sinogram_shape_;
  Loss loss_;
  const char* angle_warning_;
  bool truncated_ = false;
  Team team_;
  ScanLevels<T> levels_;
};

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const Tomography<T>& problem, const Options& options) {
  return detail::size_plan<detail::TomographyPlan<T>>(problem, options);
}

template <class T>
Result<Solver<T>> plan(const Tomography<T>& problem, const Options& options, Workspace workspace) {
  return detail::make_plan<T, detail::TomographyPlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                        \
  template std::size_t workspace_bytes(const Tomography<T>&, const Options&); \
  template Result<Solver<T>> plan(const Tomography<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
