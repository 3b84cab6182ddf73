// The usual solver of a scan: from its filtered back-projection, a few proximal steps on
// ramp-filtered squares and total variation.
#pragma once

#include "solver/run.hpp"
#include "tomography/filtered/proximal_steps.hpp"
#include "tomography/filtered/ramp_fit.hpp"
#include "tomography/slab.hpp"

namespace mlbpgd::detail {

/// It points into itself, so it stays where it is.
template <class T>
class FilteredSolver final : WeightedMisfit<T> {
 public:
  /// All that it is given, but the problem, must outlive it.
  FilteredSolver(const Tomography<T>& problem, const Options& options, const Slab<T>& slab,
                 const RayTrust<T>& trust, LinearOperator<T>& op, Team& team, Arena& arena);
  /// It begins with image().
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare() { return ramp_.prepare(); }

  /// image() holds the filtered back-projection of the slab's sinograms, which this spoils.
  void solve(const View<const T>& start, Run<T>& run);
  View<T> image() const { return {levels_[0].x, levels_[0].shape}; }
  LevelTable table() const { return levels_.table(); }

 private:
  MisfitProducts weigh(T* r, const T* other) const override;
  void move_outside_matter(T* r, T* b) const override;
  bool write_start(const View<const T>& start) const;

  const Options& options_;
  const Slab<T>& slab_;
  T lower_;
  /// Each slice's lower bound.
  T* floors_;
  RampFit<T> ramp_;
  Hierarchy<T> levels_;
  ProximalSteps<T> steps_;
};

}  // namespace mlbpgd::detail
