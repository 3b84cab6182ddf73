// Minimises one slice's loss as it is stated, by ordered subsets and the multilevel cycle.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/tomography.hpp"
#include "model/model_levels.hpp"
#include "model/nodes/project_node.hpp"
#include "model/penalty/slope_penalty.hpp"
#include "model/step_size.hpp"
#include "tomography/likelihood/ordered_subsets.hpp"
#include "tomography/sinogram.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

/// It points into itself, so it stays where it is.
template <class T>
class LikelihoodSolver {
 public:
  /// The problem has passed the checks that every scan must.
  static Status check(const Tomography<T>& problem, const Options& options);

  /// `options` must outlive it. Each solve finds its sinogram in `finest_rays`, and spoils it.
  LikelihoodSolver(const Tomography<T>& problem, const Options& options, T* finest_rays, Team& team,
                   Arena& arena);
  void carve_scratch(Arena& arena) { hierarchy_.carve(arena); }
  void prepare(const View<const double>& angles, const ViewTable& views);

  /// The rays are in the order of the ViewTable.
  void solve(const SinogramFacts& facts, const View<const T>& start, Run<T>& run);
  View<T> image() const { return {hierarchy_[0].x, hierarchy_[0].shape}; }
  LevelTable table() const { return hierarchy_.table(); }

 private:
  struct Data {
    SinogramFacts facts;
    double offset;
    /// The constant image with the sinogram's mass.
    double typical_pixel;
  };
  struct Grid {
    ScanOperator<T> op;
    Sinogram<T> sinogram;
    OrderedSubsets<T> subsets;
    /// ‖A‖₁
    double column_sum = 0;
  };

  /// Sorts the finest sinogram, and fills the others.
  Data load(const SinogramFacts& facts);
  void fit_out(std::size_t index);
  std::size_t subsets_for(std::size_t views) const;
  double largest_column_sum(std::size_t index);
  Magnitudes magnitudes(const Data& data, double scale, const Grid& level) const;

  const Options& options_;
  Team& team_;
  Loss loss_;
  double lower_;
  /// The ViewTable's views in order of direction, which is their order everywhere in here.
  std::size_t* order_;
  /// Of the finest level.
  RayGrid<T> rays_;
  ModelLevels<T> hierarchy_;
  std::array<Grid, max_levels> grids_{};
  SlopePrior<T> prior_;
};

}  // namespace mlbpgd::detail
