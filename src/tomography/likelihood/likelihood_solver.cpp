#include "tomography/likelihood/likelihood_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/elementary.hpp"
#include "core/failure.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "solver/vectors.hpp"
#include "tomography/slab.hpp"
#include "tomography/weight_rule.hpp"

namespace mlbpgd::detail {

template <class T>
Status LikelihoodSolver<T>::check(const Tomography<T>& problem, const Options& options) {
  if (problem.shape.rank() == max_rank) {
    return failure(Error::invalid_argument,
                   "the multilevel solver takes one slice at a time, but the image is %s",
                   text(problem.shape).data());
  }
  const FeasibleSet<T> domain = domain_of(problem);
  const bool bounded = domain.lower.exists();
  if (!bounded && (problem.loss != Loss::squares || options.smoothing != 0.0)) {
    return failure(Error::invalid_argument,
                   "the lower bound is %g; that needs the filtered solver, or the loss `squares` "
                   "without smoothing",
                   problem.lower);
  }
  if (reference_function(geometry_for(options, problem.loss, bounded), domain) != nullptr)
    return {};
  return failure(Error::invalid_argument, "the chosen geometry is not defined between %g and %g",
                 problem.lower, problem.upper);
}

template <class T>
LikelihoodSolver<T>::LikelihoodSolver(const Tomography<T>& problem, const Options& options,
                                      T* finest_rays, Team& team, Arena& arena)
    : options_(options),
      team_(team),
      loss_(problem.loss),
      lower_(problem.lower),
      order_(arena.take<std::size_t>(problem.scan.angles.size())),
      hierarchy_(team, options, geometry_for(options, problem.loss, std::isfinite(problem.lower))) {
  auto stages = applied_to_unknown(project_kind<T>(), problem.shape);
  stages[1].kind->begin({nullptr, &problem.scan}, options, stages[1]);
  auto& rays = stages[1].template state<RayGrid<T>>();
  rays.sorted = true;
  const auto describe = [&](LevelSpec<T>& spec, double /*cost*/) {
    const std::size_t index = hierarchy_.size();
    if (index == 0) rays_ = rays;
    Grid& level = grids_[index];
    level.op = rays_.op();
    level.op.grid = rays.grid;
    level.op.views = rays.views;
    T* values = index == 0 ? finest_rays : hierarchy_.coarse_data(index);
    level.sinogram = {rays.grid, rays.views, values};
    spec.domain = domain_of(problem);
    spec.steps = index == 1 ? 5 : 10;
    // Rays pass smooth error best, and the penalty is too weak to change that.
    if (conjugate_after_coarse_start(options)) spec.patience.reset();
    spec.start_steps = subsets_for(rays.views.count) < 2 ? 10 : index == 1 ? 1 : 3;
  };
  hierarchy_.build({stages.data(), stages.size()}, {}, describe, arena);
  for (std::size_t index = 0; index < hierarchy_.size(); ++index) fit_out(index);
}

template <class T>
void LikelihoodSolver<T>::fit_out(std::size_t index) {
  Grid& grid = grids_[index];
  const std::size_t views = grid.op.views.count;
  LinearModel<T>& model = hierarchy_.model(index);
  model.loss.loss = loss_;
  model.data = Measurements<T>({grid.sinogram.values, grid.op.sinogram_shape()});
  model.data.in_range = true;
  if (!rays_.matched) model.loss_weight = 1;

  Level<T>& level = hierarchy_[index];
  grid.subsets = {grid.op, model, *level.stepper, subsets_for(views), options_.step_scale};
  level.stepper = &grid.subsets;
}

template <class T>
std::size_t LikelihoodSolver<T>::subsets_for(std::size_t views) const {
  if (hierarchy_.geometry() != Geometry::entropy) return 1;
  if (options_.subsets > 0) return std::min(views, static_cast<std::size_t>(options_.subsets));
  // With one view to a subset, the update of the image would cost more than the projections.
  return views < 16 ? 1 : std::min<std::size_t>(views / 2, 128);
}

template <class T>
void LikelihoodSolver<T>::prepare(const View<const double>& angles, const ViewTable& views) {
  const auto key = [&](std::size_t view) {
    return std::pair(wrapped(angles(views.order()[view]), pi), views.order()[view]);
  };
  std::iota(order_, order_ + views.count(), std::size_t{0});
  std::sort(order_, order_ + views.count(),
            [&](std::size_t a, std::size_t b) { return key(a) < key(b); });
  for (std::size_t view = 0; view < views.count(); ++view)
    rays_.headings[view] = views.views()[order_[view]];
  for (std::size_t index = 0; index < hierarchy_.size(); ++index) {
    grids_[index].column_sum = largest_column_sum(index);
  }
}

template <class T>
double LikelihoodSolver<T>::largest_column_sum(std::size_t index) {
  ScanOperator<T>& op = grids_[index].op;
  // The other rules use it only for their first trial.
  if (options_.step_rule != StepRule::constant) {
    return op.view_weight() * static_cast<double>(op.views.count);
  }
  T* sums = hierarchy_[index].x;
  op.adjoint([](std::size_t, std::size_t count, T* out) { std::fill_n(out, count, T{1}); }, sums);
  return *std::max_element(sums, sums + op.image_shape().size());
}

template <class T>
typename LikelihoodSolver<T>::Data LikelihoodSolver<T>::load(const SinogramFacts& facts) {
  const Grid& finest = grids_[0];
  const ScanGrid& grid = finest.op.grid;
  T* unsorted = hierarchy_[0].state;
  copy_array<T>(team_, finest.sinogram.values, finest.op.sinogram_shape().size(), unsorted);
  for (std::size_t view = 0; view < finest.op.views.count; ++view)
    std::copy_n(unsorted + order_[view] * grid.detectors, grid.detectors,
                finest.sinogram.row(view));

  Data data{facts, 0, 0};
  if (loss_ == Loss::squares && lower_ < 0) {  // then negative data are signal too
    data.facts.mean = std::max(data.facts.mean, data.facts.negative_rms);
    data.facts.most = std::max(data.facts.most, -data.facts.least);
  }
  data.offset = offset_for(data.facts, loss_, options_.paper_problem);
  if (loss_ != Loss::squares && lower_ < 0) data.offset -= lower_ * finest.op.longest_ray();
  data.typical_pixel = data.facts.mean * static_cast<double>(grid.detectors) * grid.ray_spacing() /
                       (grid.pixel_size * static_cast<double>(grid.rows * grid.columns));
  finest.sinogram.add(static_cast<T>(data.offset));

  const double shrinkage = options_.coarse_operator == CoarseOperator::matched ? 1 : 0.5;
  double scale = 1;
  for (std::size_t index = 0; index < hierarchy_.size(); ++index, scale *= shrinkage) {
    Grid& level = grids_[index];
    if (index > 0)
      level.sinogram.restrict_from(grids_[index - 1].sinogram, static_cast<T>(shrinkage));
    LinearModel<T>& model = hierarchy_.model(index);
    model.background = static_cast<T>(scale * data.offset);
    model.loss.floor = static_cast<T>(1e-12 * data.facts.mean) + tiny<T>;
    const Magnitudes sizes = magnitudes(data, scale, level);
    model.step = safe_step(hierarchy_.geometry(), loss_, sizes) / model.loss_weight;
    // The loss's second derivative at a good fit, times A(x − lower).
    level.subsets.stiffness =
        sizes.most / (loss_ == Loss::squares ? 1 : scale * (data.facts.most + data.offset));
    hierarchy_[index].domain.margin = static_cast<T>(1e-6 * data.typical_pixel);
  }
  return data;
}

template <class T>
Magnitudes LikelihoodSolver<T>::magnitudes(const Data& data, double scale,
                                           const Grid& level) const {
  const double ray = level.op.longest_ray();
  const double depth = std::isfinite(lower_) && lower_ < 0 ? -lower_ * ray : 0;
  const auto rays = static_cast<double>(level.op.sinogram_shape().size());
  return {level.column_sum, ray, scale * (data.facts.mean + data.offset) * rays,
          scale * data.facts.mean, scale * data.facts.most + depth};
}

template <class T>
void LikelihoodSolver<T>::solve(const SinogramFacts& facts, const View<const T>& start,
                                Run<T>& run) {
  const Data data = load(facts);
  const auto typical = static_cast<T>(data.typical_pixel);
  run.summary.offset = data.offset;
  if (!(data.typical_pixel > 0)) {  // An empty slice of a stack is no error.
    Level<T>& finest = hierarchy_[0];
    finest.space.set = finest.domain;
    fill_array<T>(team_, finest.x, finest.space.size, 0);
    return Vectors<T>::clamp(finest.space, finest.x);
  }
  prior_.use_on(hierarchy_, run.summary.smoothing.value_or(0), static_cast<T>(edge_factor(loss_)),
                static_cast<T>(std::max<double>(-lower_, 0)));
  Cycle<T> cycle(hierarchy_);
  if (start.empty()) {
    hierarchy_.begin_flat(cycle, run, typical);
  } else {
    copy_view<T>(team_, start, image());
    hierarchy_.begin_warm(cycle, typical);
  }
  StoppingRule stop{20, 3e-3};
  stop.size = data.typical_pixel;
  run.minimise(hierarchy_, cycle, stop.overridden_by(options_), image());
}

MLBPGD_INSTANTIATE_CLASS(LikelihoodSolver)

}  // namespace mlbpgd::detail
