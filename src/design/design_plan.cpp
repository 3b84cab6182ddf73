#include "design/design_plan.hpp"

#include <algorithm>
#include <cmath>

#include "model/step_size.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// BLAS indexes with int, and M alone would take 8 TB.
constexpr std::size_t most_parameters = std::size_t{1} << 20;
/// An iteration of fewer operations is over in a moment, and is never cut short.
constexpr double brief_operations = 1e9;

Geometry geometry_for(const Options& options) {
  return detail::geometry_for(options, Loss::poisson, true);
}

/// On the simplex the gradient's norm says nothing, since it does not vanish at the minimum. The
/// paper's design experiment checks the distance alone, against a larger εₓ.
Options for_design(Options options) {
  if (options.coarse_condition == CoarseCondition::gradient_norm) {
    options.coarse_condition = CoarseCondition::distance;
    if (options.min_distance == Options{}.min_distance) options.min_distance = 1e-2;
  }
  return options;
}

StoppingRule rule_for(const Design& problem, const Options& options) {
  return StoppingRule{1000, problem.scan ? 1e-3 : 1e-6}.overridden_by(options);
}

Status check_sizes(const Design& problem) {
  const int sources =
      (problem.table.empty() ? 0 : 1) + (problem.read ? 1 : 0) + (problem.scan ? 1 : 0);
  if (sources != 1) {
    return failure(Error::invalid_argument,
                   "a design needs one of a table, a reader and a scan, not %d", sources);
  }
  if (problem.scan && problem.runs > 0)
    return failure(Error::invalid_argument, "an exact design needs a table or a reader");
  if (problem.model != Regression::none && problem.table.empty())
    return failure(Error::invalid_argument, "a model needs a table of factors");
  if (problem.model == Regression::none && !problem.categorical.empty())
    return failure(Error::invalid_argument, "categorical columns need a model");
  if (problem.runs == 0 && !problem.kept.empty())
    return failure(Error::invalid_argument, "kept runs need the design's number of runs");
  Shape sizes = problem.read ? Shape{problem.candidate_count, problem.parameter_count}
                             : problem.table.shape();
  if (problem.scan) {
    if (const Status status = check_scan(*problem.scan, problem.image_shape); !status)
      return status;
    if (problem.image_shape.size() < 2) {
      return failure(Error::invalid_argument,
                     "a scan's design needs an image of at least 2 pixels");
    }
    sizes = {problem.scan->angles.size() * problem.scan->detectors, problem.image_shape.size()};
  }
  if (sizes.rank() != 2 || sizes[0] == 0 || sizes[1] == 0) {
    return failure(Error::shape_mismatch,
                   "the candidates are %s; they need a row each, and a column for each parameter",
                   text(sizes).data());
  }
  if (!problem.scan) {
    if (const Status status = Regressors::check(problem); !status) return status;
    sizes = Regressors::shape_of(problem);
  }
  if (sizes[1] > most_parameters) {
    return failure(Error::out_of_resources,
                   "the information matrix of %zu parameters needs %.3g bytes of memory; the limit "
                   "is %zu parameters",
                   sizes[1], sizeof(double) * std::pow(sizes[1], 2), most_parameters);
  }
  return check_shape("list of candidates", {sizes[0]});
}

}  // namespace

Status DesignPlan::check(const Design& problem, const Options& options) {
  const Geometry geometry = geometry_for(options);
  if (geometry != Geometry::entropy && geometry != Geometry::log_barrier) {
    return failure(Error::invalid_argument,
                   "a design's geometry is the entropy or the log barrier");
  }
  return check_sizes(problem);
}

DesignPlan::DesignPlan(const Design& problem, const Options& options, Arena& arena)
    : options_(for_design(options)),
      rule_(rule_for(problem, options)),
      levels_(team_, options_, geometry_for(options)) {
  if (problem.scan) {
    const std::size_t views = problem.scan->angles.size();
    headings_ = arena.take<Heading>(views);
    ScanGrid grid = grid_of(*problem.scan, problem.image_shape);
    const bool two_levels =
        options.levels > 1 && std::min({grid.rows, grid.columns, grid.detectors}) >= 4;
    for (std::size_t index = 0; index < (two_levels ? 2U : 1U); ++index, grid = grid.halved()) {
      add_level(rays_[index].emplace(grid, headings_, views, arena), {views, grid.detectors},
                arena);
    }
  } else {
    DenseCandidates& table = table_.emplace(problem, arena);
    add_level(table, {table.count}, arena);
  }
  if (options.step_rule == StepRule::conjugate && options.geometry == Geometry::automatic) {
    levels_[0].stepper =
        &steps_.emplace(information_[0], options.step_scale, rule_.tolerance, arena);
  }
  const std::size_t parameters = information_[0].candidates->parameters;
  rank_scratch_ = {arena.take<double>(blas::RankScratch::numbers_for(parameters)),
                   arena.take<int>(parameters)};
  levels_.carve(arena);
}

void DesignPlan::add_level(Candidates& candidates, const Shape& shape, Arena& arena) {
  const std::size_t index = levels_.size();
  const std::size_t m = candidates.parameters;
  Information& information = information_[index];
  information.candidates = &candidates;
  information.matrix = arena.take<double>(m * m);
  // f is 1-smooth relative to the log barrier; 1/m makes the entropy step the multiplicative one.
  information.step = geometry_for(options_) == Geometry::entropy ? 1 / static_cast<double>(m) : 1;
  information.work = &levels_.work;
  information.unit = information_[0].operations();
  information.space = &levels_[index].space;

  LevelSpec<double> spec;
  spec.shape = shape;
  spec.objective = &information;
  spec.domain.lower.constant = 0;
  spec.domain.total = 1;
  spec.domain.margin = 1e-30;
  spec.own_bytes = m * m * sizeof(double);
  spec.steps = 3;
  levels_.add(spec);
}

Status DesignPlan::prepare(const Design& problem) {
  const blas::OneThread one_thread;
  if (const Status status = blas::claim_buffer(); !status) return status;
  if (problem.scan) {
    const View<const double>& angles = problem.scan->angles;
    for (std::size_t view = 0; view < angles.size(); ++view)
      headings_[view] = Heading::of(angles(view));
    warning_ = angle_warning(angles);
  }
  Candidates& candidates = *information_[0].candidates;
  rank_is_checked_ = !problem.scan || !needs_deadline() || candidates.count < candidates.parameters;
  if (!rank_is_checked_) return {};
  std::fill_n(levels_[0].x, candidates.count, 1 / static_cast<double>(candidates.count));
  const Status status = candidates.prepare(levels_[0].x, information_[0].matrix, rank_scratch_);
  if (table_ && table_->regressors().lacks_squares())
    warning_ = "a factor with only two levels has no square in the model; add a level between them";
  if (table_ && table_->nearly_dependent()) {
    warning_ =
        "the columns are so nearly dependent that the rounding of their values may show in "
        "the design; centre the factors before taking powers or products";
  }
  return status;
}

bool DesignPlan::needs_deadline() const {
  return options_.time_limit != HUGE_VAL && information_[0].operations() > brief_operations;
}

void DesignPlan::set_deadline(const Deadline& deadline) {
  for (std::size_t index = 0; index < levels_.size(); ++index)
    information_[index].candidates->deadline = deadline;
}

/// Out of time it is the last one known, which still bounds an objective that has only fallen.
double DesignPlan::gap() {
  levels_[0].update_gradient_keeping_old();
  if (!information_[0].out_of_time()) last_gap_ = information_[0].gap(levels_[0].gradient);
  return last_gap_;
}

void DesignPlan::begin(const View<const double>& start, Cycle<double>& cycle) {
  Level<double>& level = levels_[0];
  const double uniform = 1 / static_cast<double>(level.space.size);
  if (start.empty()) {
    std::fill_n(level.x, level.space.size, uniform);
    return cycle.begin();
  }
  // Weights of 0 stay negligible, so that a good design stays good. Any other is mixed with the
  // uniform one, which is regular and gives every candidate a chance.
  copy_view(team_, start, View<double>(level.x, level.shape));
  level.start_inside(1e-8 * uniform);
  cycle.begin();
  if ((std::isfinite(level.value) && gap() < 1) || information_[0].out_of_time()) return;
  for (std::size_t i = 0; i < level.space.size; ++i) level.x[i] = (level.x[i] + uniform) / 2;
  cycle.begin();
}

Summary DesignPlan::solve(const Request<double>& request) {
  Level<double>& level = levels_[0];
  if (!request.data.empty() || request.read) {
    return refusal(failure(Error::invalid_argument, "a design takes no data; call solve(weights)"));
  }
  Status status = check_view("array of weights", request.result, level.shape);
  if (status && !request.start.empty()) status = check_view("start", request.start, level.shape);
  if (!status) return refusal(status);

  const blas::OneThread one_thread;
  Run<double> run(options_, request.on_progress);
  Cycle<double> cycle(levels_);
  const Information& information = information_[0];
  if (needs_deadline()) set_deadline(Deadline(options_.time_limit));
  last_gap_ = NAN;
  begin(request.start, cycle);
  bool regular = std::isfinite(level.value);
  if (regular && needs_deadline()) gap();
  if (!rank_is_checked_) regular = regular && information.is_regular();
  if (!regular && !information.out_of_time()) {
    levels_.work = 0;
    set_deadline({});
    return refusal(failure(Error::invalid_argument, "the information matrix is singular%s",
                           rank_is_checked_
                               ? " or not finite; the candidates must not change after plan()"
                               : ": the rays' rank is below the number of pixels; add views or "
                                 "detectors, or choose fewer pixels"));
  }
  const auto current_gap = [this] { return gap(); };
  const View<const double> weights(level.x, level.shape);
  const int iterations = information.out_of_time() ? 0 : rule_.iterations;
  run.minimise(levels_, cycle, {iterations, rule_.tolerance, current_gap}, weights);
  if (information.out_of_time()) {
    if (run.summary.stop != Stop::cancelled) run.summary.stop = Stop::time;
    if (!std::isfinite(level.value)) run.summary.objective = NAN;
    if (std::isnan(last_gap_)) run.summary.gap.reset();
  }
  set_deadline({});
  copy_view(team_, weights, request.result);
  return run.finish();
}

}  // namespace mlbpgd::detail
