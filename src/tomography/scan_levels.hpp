// A tomography problem on every grid of the hierarchy.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/tomography.hpp"
#include "model/model_hierarchy.hpp"
#include "operators/projection/scan_operator.hpp"
#include "tomography/ordered_subsets.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

template <class T>
FeasibleSet<T> domain_of(const Tomography<T>& problem) {
  FeasibleSet<T> set;
  set.lower.constant = static_cast<T>(problem.lower);
  set.upper.constant = static_cast<T>(problem.upper);
  return set;
}

/// Resolves Geometry::automatic.
Geometry geometry_for(const Options& options, Loss loss, bool has_lower_bound);

/// It points into itself, so it stays where it is.
template <class T>
class ScanLevels {
 public:
  /// `options` must outlive it.
  ScanLevels(const Tomography<T>& problem, const Options& options, Team& team, Arena& arena);

  /// Fills the tables; once, before any load().
  void prepare(const View<const double>& angles);

  struct Data {
    SinogramFacts facts;
    double offset;
    /// The constant image with the sinogram's mass.
    double typical_pixel;
    /// The penalty's weight at which it is about as stiff as the loss, for detail a few pixels
    /// wide.
    double unit_weight;
  };
  Data load(View<const T> sinogram);

  /// Keeps every eighth direction out of the fit, or lets it in again. False if there are too few.
  bool hold_out(bool wanted);
  /// How badly the finest x predicts those views.
  double holdout_error() const;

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
  View<const std::uint8_t> mask_;
  /// The caller's views in order of angle, which is their order everywhere in here.
  std::size_t* order_;
  Heading* headings_;
  std::uint8_t* held_out_;
  ProjectorPair<T> projectors_;
  ModelHierarchy<T> hierarchy_;
  std::array<Stage, max_levels> stages_{};
};

}  // namespace mlbpgd::detail
