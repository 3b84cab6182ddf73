// A tomography problem on every grid of the hierarchy.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/tomography.hpp"
#include "model/model_levels.hpp"
#include "model/nodes/project_node.hpp"
#include "model/penalty/slope_penalty.hpp"
#include "model/step_size.hpp"
#include "tomography/likelihood/ordered_subsets.hpp"
#include "tomography/scan_request.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

/// It points into itself, so it stays where it is.
template <class T>
class ScanLevels {
 public:
  /// `options` must outlive it. The hierarchy remains to be carved.
  ScanLevels(const Tomography<T>& problem, const Options& options, Team& team, Arena& arena);

  /// Fills the tables; once, before any load().
  void prepare(const View<const double>& angles);

  struct Data {
    SinogramFacts facts;
    double offset;
    /// The constant image with the sinogram's mass.
    double typical_pixel;
  };
  /// The finest sinogram has been filled; this fills the others.
  Data load(const SinogramFacts& facts);

  const Sinogram<T>& finest() const { return grids_[0].sinogram; }
  const std::size_t* order() const { return order_; }
  ModelLevels<T>& hierarchy() { return hierarchy_; }
  const ModelLevels<T>& hierarchy() const { return hierarchy_; }
  void set_smoothing(double weight);

 private:
  struct Grid {
    ScanOperator<T> op;
    Sinogram<T> sinogram;
    OrderedSubsets<T> subsets;
    /// ‖A‖₁
    double column_sum = 0;
  };

  void fit_out(std::size_t index);
  std::size_t subsets_for(std::size_t views) const;
  double largest_column_sum(std::size_t index);
  Magnitudes magnitudes(const Data& data, double scale, const Grid& level) const;

  const Options& options_;
  Team& team_;
  Loss loss_;
  double lower_;
  /// The caller's views in order of angle, which is their order everywhere in here.
  std::size_t* order_;
  /// Of the finest level.
  RayGrid<T> rays_;
  ModelLevels<T> hierarchy_;
  std::array<Grid, max_levels> grids_{};
  SlopePrior<T> prior_;
};

}  // namespace mlbpgd::detail
