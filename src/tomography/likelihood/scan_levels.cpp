#include "tomography/likelihood/scan_levels.hpp"

#include <algorithm>
#include <cmath>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "tomography/weight_rule.hpp"

namespace mlbpgd::detail {
namespace {

bool can_halve(const ScanGrid& grid, std::size_t levels, int wanted) {
  const std::size_t side = std::min({grid.rows, grid.columns, grid.detectors});
  if (wanted == 0) return side >= 48 && levels < max_levels;
  return side >= 4 && levels < static_cast<std::size_t>(wanted);
}

/// The paper's coarse grids keep the fine pixel size, so every length is half its true size.
ScanGrid shrunk(ScanGrid grid) {
  for (double* length :
       {&grid.pixel_size, &grid.detector_spacing, &grid.source_to_axis, &grid.source_to_detector}) {
    *length /= 2;
  }
  return grid;
}

double pixels_times_views(const ScanGrid& grid, const Views& views) {
  return static_cast<double>(grid.rows * grid.columns) * static_cast<double>(views.count);
}

}  // namespace

Geometry geometry_for(const Options& options, Loss loss, bool has_lower_bound) {
  if (options.geometry != Geometry::automatic) return options.geometry;
  if (!has_lower_bound) return Geometry::euclidean;
  if (options.step_rule != StepRule::constant || loss == Loss::smart) return Geometry::entropy;
  return loss == Loss::poisson ? Geometry::log_barrier : Geometry::euclidean;
}

template <class T>
ScanLevels<T>::ScanLevels(const Tomography<T>& problem, const Options& options, Team& team,
                          Arena& arena)
    : options_(options),
      team_(team),
      loss_(problem.loss),
      geometry_(geometry_for(options, problem.loss, std::isfinite(problem.lower))),
      lower_(problem.lower),
      order_(arena.take<std::size_t>(problem.scan.angles.size())),
      headings_(arena.take<Heading>(problem.scan.angles.size())),
      projectors_(ProjectorPair<T>::carve(grid_of(problem.scan, problem.shape),
                                          problem.scan.angles.size(), team, arena)),
      hierarchy_(team, options, geometry_) {
  ScanGrid grid = grid_of(problem.scan, problem.shape);
  Views views{headings_, problem.scan.angles.size()};
  add_level(grid, views, problem, arena);
  const bool matched = options.coarse_operator == CoarseOperator::matched;
  while (can_halve(grid, hierarchy_.size(), options.levels)) {
    grid = matched ? grid.halved() : shrunk(grid.halved());
    // The paper halves the views once. Otherwise they are halved while they outnumber the
    // detectors.
    const bool plenty = matched ? views.count > grid.detectors : hierarchy_.size() == 1;
    if (plenty && views.count >= 16) views = views.every(2);
    add_level(grid, views, problem, arena);
  }
}

template <class T>
void ScanLevels<T>::add_level(const ScanGrid& grid, Views views, const Tomography<T>& problem,
                              Arena& arena) {
  const std::size_t index = hierarchy_.size();
  Stage& stage = stages_[index];
  stage.op.grid = grid;
  stage.op.views = views;
  stage.op.projectors = &projectors_;
  const Shape rays = stage.op.sinogram_shape();
  stage.sinogram = {grid, views, arena.take<T>(rays.size())};

  const std::size_t subsets = subsets_for(views.count);
  LevelSpec<T> spec;
  spec.shape = stage.op.image_shape();
  spec.domain = domain_of(problem);
  spec.own_bytes = rays.size() * sizeof(T);
  spec.steps = index == 1 ? 5 : 10;
  spec.start_steps = subsets < 2 ? 10 : index == 1 ? 1 : 3;

  const ScanOperator<T>& finest = stages_[0].op;
  LinearModel<T>& model = hierarchy_.add_model(spec, stage.op, rays);
  model.loss.loss = loss_;
  model.data = Measurements<T>({stage.sinogram.values, rays});
  model.data.in_range = true;
  model.penalty.gamma = static_cast<T>(edge_factor(loss_));
  if (lower_ < 0) model.penalty.shift = static_cast<T>(-lower_);
  model.cost = pixels_times_views(grid, views) / pixels_times_views(finest.grid, finest.views);
  if (options_.coarse_operator == CoarseOperator::matched) {
    // Each level has half the detectors, and its objective a quarter of the size.
    model.loss_weight =
        std::ldexp(static_cast<double>(finest.views.count), -static_cast<int>(index)) /
        static_cast<double>(views.count);
  }

  Level<T>& level = hierarchy_[index];
  stage.subsets = {stage.op, model, *level.smoother, subsets, options_.step_scale};
  level.smoother = &stage.subsets;
}

template <class T>
std::size_t ScanLevels<T>::subsets_for(std::size_t views) const {
  if (geometry_ != Geometry::entropy) return 1;
  if (options_.subsets > 0) return std::min(views, static_cast<std::size_t>(options_.subsets));
  // With one view to a subset, the update of the image would cost more than the projections.
  return views < 16 ? 1 : std::min<std::size_t>(views / 2, 128);
}

template <class T>
void ScanLevels<T>::prepare(const View<const double>& angles) {
  sort_views(angles, pi, order_);
  for (std::size_t view = 0; view < angles.size(); ++view) {
    headings_[view] = Heading::of(angles(order_[view]));
  }
  for (std::size_t index = 0; index < hierarchy_.size(); ++index) {
    stages_[index].column_sum = largest_column_sum(index);
  }
}

template <class T>
double ScanLevels<T>::largest_column_sum(std::size_t index) {
  ScanOperator<T>& op = stages_[index].op;
  // The other rules use it only for their first trial.
  if (options_.step_rule != StepRule::constant) {
    return op.view_weight() * static_cast<double>(op.views.count);
  }
  T* sums = hierarchy_[index].x;
  op.adjoint([](std::size_t, std::size_t count, T* out) { std::fill_n(out, count, T{1}); }, sums);
  return *std::max_element(sums, sums + op.image_shape().size());
}

template <class T>
typename ScanLevels<T>::Data ScanLevels<T>::load(const SinogramFacts& facts) {
  const Stage& finest = stages_[0];
  const ScanGrid& grid = finest.op.grid;
  const bool literal = options_.step_rule == StepRule::constant;
  Data data{facts, 0, 0};
  if (loss_ == Loss::squares && lower_ < 0) {  // then negative data are signal too
    data.facts.mean = std::max(data.facts.mean, data.facts.negative_rms);
    data.facts.most = std::max(data.facts.most, -data.facts.least);
  }
  data.offset = offset_for(data.facts, loss_, literal);
  if (loss_ != Loss::squares && lower_ < 0) data.offset -= lower_ * finest.op.longest_ray();
  data.typical_pixel = data.facts.mean * static_cast<double>(grid.detectors) * grid.ray_spacing() /
                       (grid.pixel_size * static_cast<double>(grid.rows * grid.columns));
  finest.sinogram.add(static_cast<T>(data.offset));

  const double shrinkage = options_.coarse_operator == CoarseOperator::matched ? 1 : 0.5;
  double scale = 1;
  for (std::size_t index = 0; index < hierarchy_.size(); ++index, scale *= shrinkage) {
    Stage& stage = stages_[index];
    if (index > 0)
      stage.sinogram.restrict_from(stages_[index - 1].sinogram, static_cast<T>(shrinkage));
    LinearModel<T>& model = hierarchy_.model(index);
    model.background = static_cast<T>(scale * data.offset);
    model.loss.floor = static_cast<T>(1e-12 * data.facts.mean) + tiny<T>;
    model.step = safe_step(data, scale, stage) / model.loss_weight;
    stage.subsets.stiffness = stiffness(data, scale, stage);
    hierarchy_[index].domain.margin = static_cast<T>(1e-6 * data.typical_pixel);
  }
  return data;
}

template <class T>
double ScanLevels<T>::stiffness(const Data& data, double scale, const Stage& stage) const {
  // The loss's second derivative at a good fit, times A(x − lower).
  const double depth = std::isfinite(lower_) && lower_ < 0 ? -lower_ * stage.op.longest_ray() : 0;
  const double most = scale * data.facts.most;
  return (most + depth) / (loss_ == Loss::squares ? 1 : most + scale * data.offset);
}

template <class T>
double ScanLevels<T>::safe_step(const Data& data, double scale, const Stage& stage) const {
  double smoothness = stage.column_sum;
  if (geometry_ == Geometry::entropy) {
    if (loss_ == Loss::squares) smoothness *= stiffness(data, scale, stage);
  } else if (geometry_ == Geometry::log_barrier) {
    const double mean = scale * (data.facts.mean + data.offset);
    smoothness = mean * static_cast<double>(stage.op.sinogram_shape().size());
    if (loss_ == Loss::squares) smoothness *= scale * data.facts.most;
  } else {
    smoothness *= stage.op.longest_ray() / (loss_ == Loss::squares ? 1 : scale * data.facts.mean);
  }
  return 1 / smoothness;
}

MLBPGD_INSTANTIATE_CLASS(ScanLevels)

}  // namespace mlbpgd::detail
