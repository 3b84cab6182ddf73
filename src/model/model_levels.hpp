// The one builder of levels: from a model's finest stages to the whole hierarchy.
#pragma once

#include <array>

#include "model/model_graph.hpp"
#include "model/model_hierarchy.hpp"
#include "solver/multilevel/coarsening.hpp"

namespace mlbpgd::detail {

/// build(), then carve().
template <class T>
class ModelLevels : public ModelHierarchy<T> {
 public:
  ModelLevels(Team& team, const Options& options, Geometry geometry)
      : ModelHierarchy<T>(team, options, geometry), team_(team), graph_(team) {}

  /// Fills in a level's domain and steps. The stages are that level's during the call, and `cost`
  /// is its share of the finest one's.
  using Describe = FunctionRef<void(LevelSpec<T>& spec, double cost)>;

  /// Overwrites the stages. Each level's loss is weighted to have the size of a sum over its grid.
  void build(const Stages<T>& stages, Coarsening rule, Describe describe, Arena& arena);
  void carve(Arena& arena);

  ModelGraph<T>& graph() { return graph_; }
  const ModelGraph<T>& graph() const { return graph_; }
  /// Room for the measurements of a level after the finest.
  T* coarse_data(std::size_t level) const { return coarse_data_[level]; }

  /// Writes to `room` the local means of an array on the data's grid of the level before. With
  /// gaps, a mean needs more than `least_coverage` of its terms.
  Measurements<T> restricted(std::size_t level, const Measurements<T>& fine,
                             std::optional<double> least_coverage, T* room);
  /// The same for the measurements, from the finest level down.
  void restrict_data(std::optional<double> least_coverage);

  /// Tests ⟨Ax, y⟩ = ⟨x, Aᵀy⟩ on every level.
  Status check_adjoint();

 private:
  Team& team_;
  ModelGraph<T> graph_;
  std::array<T*, max_levels> coarse_data_{};
};

}  // namespace mlbpgd::detail
