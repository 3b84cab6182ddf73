#include "model/model_hierarchy.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

template <class T>
LinearModel<T>& ModelHierarchy<T>::add_model(LevelSpec<T> spec, LinearOperator<T>& op,
                                             const Shape& data_shape) {
  const std::size_t index = this->size();
  LinearModel<T>& model = models_[index];
  spec.objective = &model;
  spec.state = spec.line_scratch = data_shape.size();
  this->add(spec);
  model.team = (*this)[index].space.team;
  model.op = &op;
  model.work = &this->work;
  model.data.grid = as_volume(data_shape);
  return model;
}

template <class T>
void ModelHierarchy<T>::carve(Arena& arena) {
  Hierarchy<T>::carve(arena);
  for (std::size_t index = 0; index < this->size(); ++index) {
    models_[index].prediction = (*this)[index].state;
  }
}

template <class T>
void ModelHierarchy<T>::begin_flat(Cycle<T>& cycle, Run<T>& run, T flat) {
  const Options& options = this->options();
  Level<T>& first = (*this)[options.coarse_start ? this->size() - 1 : 0];
  fill_array(*first.space.team, first.x, first.space.size,
             options.start ? static_cast<T>(*options.start) : flat);
  first.start_inside(flat);
  if (options.coarse_start) {
    cycle.begin_from_coarsest([&] { return run.keep_going(*this); });
  } else {
    cycle.begin();
  }
}

template <class T>
void ModelHierarchy<T>::begin_warm(Cycle<T>& cycle, T scale) {
  (*this)[0].start_inside(scale);
  cycle.begin();
}

MLBPGD_INSTANTIATE_CLASS(ModelHierarchy)

}  // namespace mlbpgd::detail
