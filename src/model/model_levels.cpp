#include "model/model_levels.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "core/random.hpp"
#include "model/coarse_data.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Beside conjugate steps, a level that costs more than this share of the one before only takes
/// time.
constexpr double dearest_level = 0.75;

}  // namespace

template <class T>
void ModelLevels<T>::build(const Stages<T>& stages, Coarsening rule, Describe describe,
                           Arena& arena) {
  const Options& options = this->options();
  const double finest_cost = stages.cost();
  double loss_weight = 1;
  for (double cost = 1;;) {
    const std::size_t index = this->size();
    const std::size_t first_byte = arena.position();
    LinearOperator<T>& op = graph_.add_level(stages, arena);
    if (index > 0) coarse_data_[index] = arena.take<T>(stages.root().shape.size());
    LevelSpec<T> spec;
    spec.shape = stages.first->shape;
    describe(spec, cost);
    spec.own_bytes = arena.position() - first_byte;
    LinearModel<T>& model = this->add_model(spec, op, stages.root().shape);
    model.cost = cost;
    model.loss_weight = loss_weight;

    const std::optional<Shape> coarse = rule.next(spec.shape, index + 1, options);
    if (!coarse || !stages.coarsen(*coarse)) return;
    const double finer_cost = std::exchange(cost, stages.cost() / finest_cost);
    if (options.levels == 0 && options.step_rule == StepRule::conjugate &&
        cost > dearest_level * finer_cost)
      return;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (stages.root().halved(axis)) loss_weight *= 2;
      if (stages.first->halved(axis)) loss_weight /= 2;
    }
  }
}

template <class T>
void ModelLevels<T>::carve(Arena& arena) {
  graph_.carve(arena);
  ModelHierarchy<T>::carve(arena);
}

template <class T>
Measurements<T> ModelLevels<T>::restricted(std::size_t level, const Measurements<T>& fine,
                                           std::optional<double> least_coverage, T* room) {
  const Stage<T>& root = graph_.root(level);
  Shape from = as_volume(root.finer_shape);
  Shape to = as_volume(root.shape);
  from[0] /= root.parts;
  to[0] /= root.parts;
  const Transfer<T> transfer(team_, from, to, this->options().prolongation);
  for (std::size_t part = 0; part < root.parts; ++part) {
    const auto read = [&](Block block, BlockBuffer<T>& buffer) {
      return fine.read({part * from.size() + block.begin, block.size}, buffer);
    };
    T* means = room + part * to.size();
    if (least_coverage) {
      restrict_with_gaps<T>(team_, transfer, read, static_cast<T>(*least_coverage), {means, to},
                            (*this)[level].state);
    } else {
      transfer.restrict_point(read, means);
    }
  }
  Measurements<T> result{View<const T>(room, root.shape)};
  result.in_range = true;
  return result;
}

template <class T>
void ModelLevels<T>::restrict_data(std::optional<double> least_coverage) {
  for (std::size_t level = 1; level < this->size(); ++level) {
    this->model(level).data =
        restricted(level, this->model(level - 1).data, least_coverage, coarse_data_[level]);
  }
}

template <class T>
Status ModelLevels<T>::check_adjoint() {
  graph_.refresh();
  Random random;
  const auto draw = [&] { return static_cast<T>(2 * random() - 1); };
  for (std::size_t index = 0; index < this->size(); ++index) {
    Level<T>& level = (*this)[index];
    const Space<T> data{&team_, graph_.root(index).shape.size(), {}, 0};
    T* y = level.spare;
    std::generate_n(level.x, level.space.size, draw);
    std::generate_n(y, data.size, draw);
    std::fill_n(level.state, data.size, std::numeric_limits<T>::quiet_NaN());
    std::fill_n(level.gradient, level.space.size, std::numeric_limits<T>::quiet_NaN());
    graph_.forward(index, Terms::linear, level.x, level.state);
    graph_.adjoint(index, ArraySource<T>{y}, level.gradient);
    const double left = Vectors<T>::dot(data, level.state, y);
    const double right = Vectors<T>::dot(level.space, level.x, level.gradient);
    if (!std::isfinite(left + right)) {
      return failure(Error::callback_failed,
                     "on level %zu the %s operator's result is not finite, or not every element "
                     "is overwritten",
                     index, std::isfinite(left) ? "adjoint" : "forward");
    }
    // The size of such a product for a random y.
    const double size = std::sqrt(Vectors<T>::dot(data, level.state, level.state) +
                                  Vectors<T>::dot(level.space, level.gradient, level.gradient));
    if (!(std::abs(left - right) <= (sizeof(T) == 4 ? 1e-4 : 1e-10) * size)) {
      return failure(Error::callback_failed,
                     "on level %zu the adjoint is not the transpose: <Ax, y> is %.7g, but "
                     "<x, A'y> is %.7g",
                     index, left, right);
    }
  }
  return {};
}

MLBPGD_INSTANTIATE_CLASS(ModelLevels)

}  // namespace mlbpgd::detail
