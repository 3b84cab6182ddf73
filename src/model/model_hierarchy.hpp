// A hierarchy whose objectives are linear models: what the imaging problems share.
#pragma once

#include <array>
#include <optional>

#include "model/linear_model.hpp"
#include "solver/multilevel/hierarchy.hpp"
#include "solver/run.hpp"

namespace mlbpgd::detail {

template <class T>
class ModelHierarchy : public Hierarchy<T> {
 public:
  using Hierarchy<T>::Hierarchy;

  /// Adds a level, and returns its model for the problem to fill in. Of the spec, the objective and
  /// its scratch are set here.
  LinearModel<T>& add_model(LevelSpec<T> spec, LinearOperator<T>& op, const Shape& data_shape);
  void carve(Arena& arena);

  LinearModel<T>& model(std::size_t level) { return models_[level]; }

  /// Begins from Options::start, else from `flat`, on the coarsest level if the options say so.
  void begin_flat(Cycle<T>& cycle, Run<T>& run, T flat);
  /// Begins from the finest x, which is first moved inside the bounds. `scale` is a typical value.
  void begin_warm(Cycle<T>& cycle, T scale);

 private:
  std::array<LinearModel<T>, max_levels> models_{};
};

}  // namespace mlbpgd::detail
