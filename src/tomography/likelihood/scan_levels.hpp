// A tomography problem on every grid of the hierarchy.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/tomography.hpp"
#include "model/model_hierarchy.hpp"
#include "operators/projection/scan_operator.hpp"
#include "tomography/likelihood/ordered_subsets.hpp"
#include "tomography/scan_request.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

/// Resolves Geometry::automatic.
Geometry geometry_for(const Options& options, Loss loss, bool has_lower_bound);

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

  const Sinogram<T>& finest() const { return stages_[0].sinogram; }
  const std::size_t* order() const { return order_; }
  ModelHierarchy<T>& hierarchy() { return hierarchy_; }
  const ModelHierarchy<T>& hierarchy() const { return hierarchy_; }

 private:
  struct Stage {
    ScanOperator<T> op;
    Sinogram<T> sinogram;
    OrderedSubsets<T> subsets;
    /// ‖A‖₁
    double column_sum = 0;
  };

  void add_level(const ScanGrid& grid, Views views, const Tomography<T>& problem, Arena& arena);
  std::size_t subsets_for(std::size_t views) const;
  double largest_column_sum(std::size_t index);
  double stiffness(const Data& data, double scale, const Stage& stage) const;
  double safe_step(const Data& data, double scale, const Stage& stage) const;

  const Options& options_;
  Team& team_;
  Loss loss_;
  Geometry geometry_;
  double lower_;
  /// The caller's views in order of angle, which is their order everywhere in here.
  std::size_t* order_;
  Heading* headings_;
  ProjectorPair<T> projectors_;
  ModelHierarchy<T> hierarchy_;
  std::array<Stage, max_levels> stages_{};
};

}  // namespace mlbpgd::detail
