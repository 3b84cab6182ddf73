#include "tomography/likelihood/ordered_subsets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "model/penalty/slope_penalty.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Steps of up to 2/L are stable.
constexpr double relaxation = 1.8;
/// A sweep that lowers the objective by less than this share of it has too many subsets.
constexpr double least_gain = 0.03;
/// Fewer subsets than this do no better than conjugate steps.
constexpr std::size_t fewest_subsets = 8;
/// A ray that is predicted far too dark multiplies its pixels by at most e to this power.
constexpr double most_growth = 3;

/// A stride through the subsets that keeps successive ones far apart in angle.
std::size_t golden_stride(std::size_t subsets) {
  auto stride = static_cast<std::size_t>(std::lround(0.382 * static_cast<double>(subsets)));
  while (std::gcd(stride, subsets) != 1) ++stride;
  return stride;
}

}  // namespace

template <class T>
void OrderedSubsets<T>::reset() {
  subsets_ = most_;
  whole_->reset();
}

template <class T>
bool OrderedSubsets<T>::step(Level<T>& level) {
  if (level.shifted || subsets_ < 2) return whole_->step(level);
  whole_->interrupt();
  level.gradient_current = false;
  copy_array<T>(*level.space.team, level.x, level.space.size, level.direction);
  sweep(level, level.direction);

  const double before = level.value;
  const double alpha = move_towards(level);
  if (alpha < 1 || before - level.value < least_gain * before) {
    subsets_ = subsets_ / 2 >= fewest_subsets ? subsets_ / 2 : 1;
  }
  return alpha > 0 || whole_->step(level);
}

template <class T>
void OrderedSubsets<T>::sweep(Level<T>& level, T* x) {
  // In the entropy's metric the penalty curves by at most 4 times its weight along each axis.
  const SlopePenalty<T> penalty = model_->penalty == nullptr
                                      ? SlopePenalty<T>()
                                      : *static_cast<const SlopePenalty<T>*>(model_->penalty);
  const double penalty_curvature =
      4 * penalty.weight * (penalty.axis_factors[1] + penalty.axis_factors[2]);
  const double loss_curvature =
      model_->loss_weight * stiffness * op_->view_weight() * static_cast<double>(op_->views.count);
  const double tau = step_scale_ * relaxation / (loss_curvature + penalty_curvature);
  // A weak penalty saves time by catching up only every few subsets.
  const auto interval =
      static_cast<std::size_t>(std::clamp(0.5 / (tau * penalty_curvature + 1e-9), 1.0, 8.0));
  SlopePenalty<T> batched = penalty;
  batched.weight *= tau * static_cast<double>(interval);

  const std::size_t stride = golden_stride(subsets_);
  for (std::size_t turn = 0; turn < subsets_; ++turn) {
    const bool with_penalty = penalty.weight > 0 && (subsets_ - 1 - turn) % interval == 0;
    if (with_penalty) {
      fill_array<T>(*level.space.team, level.gradient, level.space.size, 0);
      batched.add_gradient(*level.space.team, x, level.gradient);
    }
    step_on(level, turn * stride % subsets_, tau, with_penalty, x);
  }
  *model_->work += model_->cost;
}

template <class T>
void OrderedSubsets<T>::step_on(Level<T>& level, std::size_t subset, double tau, bool with_penalty,
                                T* x) {
  const ScanGrid& grid = op_->grid;
  const Views views = op_->views.every(subsets_, subset);
  op_->forward(views, x, level.spare);

  const double weight = model_->loss_weight * static_cast<double>(op_->views.count);
  const auto scale = static_cast<T>(tau * weight / static_cast<double>(views.count));
  const auto least =
      static_cast<T>(-most_growth / (op_->view_weight() * static_cast<double>(views.count)));
  const auto pushes = [&](std::size_t view, T* row) {
    const T* projected = level.spare + view * grid.detectors;
    for (std::size_t k = 0; k < grid.detectors; ++k) row[k] = projected[k] + model_->background;
    BlockBuffer<T> buffer;
    for (std::size_t k = 0; k < grid.detectors; k += block_size) {
      const Block block{(subset + view * subsets_) * grid.detectors + k,
                        std::min(block_size, grid.detectors - k)};
      model_->loss.derivative(model_->data.read(block, buffer), row + k, block.size, row + k);
    }
    for (std::size_t k = 0; k < grid.detectors; ++k) row[k] = std::max(scale * row[k], least);
  };
  // Each band of rows takes its step as soon as it is back-projected, while it is in the cache.
  const auto update = [&](std::size_t first_row, View<T> rows) {
    Team alone;
    const Space<T> row_space{&alone, grid.columns, level.space.set, 0};
    for (std::size_t row = 0; row < rows.shape()[0]; ++row) {
      const std::size_t offset = (first_row + row) * grid.columns;
      T* push = &rows(row, 0);
      if (with_penalty) Vectors<T>::add(row_space, push, 1, level.gradient + offset, push);
      level.geometry->step(row_space, x + offset, push, 1, x + offset);
    }
  };
  op_->projectors->back.run(grid, views, pushes, update);
}

/// Goes the whole way to the point in `direction`, or the best of ½, ¼, …; returns that share.
template <class T>
double OrderedSubsets<T>::move_towards(Level<T>& level) {
  Vectors<T>::add(level.space, level.direction, -1, level.x, level.direction);
  model_->aim(level.x, level.direction, level.spare);
  double best = 0;
  double lowest = level.value;
  for (int halvings = 0; halvings < 5; ++halvings) {
    const double alpha = std::ldexp(1.0, -halvings);
    const LinePoint point = model_->probe(alpha);
    if (point.value < lowest) {
      best = alpha;
      lowest = point.value;
      if (point.slope <= 0) break;
    } else if (best > 0) {
      break;
    }
  }
  if (best > 0) Vectors<T>::move(level.space, best, level.direction, level.x);
  model_->advance(best);
  level.moved_to(lowest);
  return best;
}

MLBPGD_INSTANTIATE_CLASS(OrderedSubsets)

}  // namespace mlbpgd::detail
