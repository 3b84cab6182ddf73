// The steps of ProximalSteps, for arrays on a shelf: each pass holds one slab, or one sinogram.
//
// All slabs take each step together. Solved one after another, they would not agree, since a steep
// ray crosses many of them.
#pragma once

#include "model/penalty/total_variation.hpp"
#include "solver/multilevel/level.hpp"
#include "tomography/cone/panel_rows.hpp"
#include "tomography/filtered/ramp_fit.hpp"

namespace mlbpgd::detail {

template <class T>
class ConeSteps final : public Stepper<T> {
 public:
  /// For an upright panel. The room must outlive it. `cost` is the work of one A and one Aᵀ.
  ConeSteps(const ConeGrid& level_grid, const ConeArrays& level_arrays, double cost,
            ConeRoom<T>& room, Arena& arena);
  /// False if FFTW has no plan.
  bool prepare() { return ramp_.prepare(); }

  Stretch band_for(const Stretch& slab) const {
    return grid.rows_seeing(slab).within(grid.all_rows());
  }
  /// Turns ScanFacts::variation_weight into Setting::weight.
  double weight_factor() const;

  struct Setting {
    double weight;
    T lower;
    T upper;
    /// As in ScanFacts.
    double starved;
    /// Optional; one for each row.
    const RowFacts<T>* rows;
  };
  /// The start is in `x`, or else `noisy` holds a filtered back-projection to denoise.
  void begin(const Setting& setting, bool denoises);

  bool step(Level<T>& level) override;
  void reset() override {}
  bool advance();
  double value() const { return misfit_ + penalty_; }

  /// Gives the slices of x; see TotalVariation::restore_mass().
  void hand_over(bool restores_mass, SliceTaker<T> take);

  /// Fills `measured`, and starts from 0.
  void restrict_from(const ConeSteps& finer);
  /// Fills x.
  void interpolate_from(const ConeSteps& coarser);

  const ConeGrid grid;
  const ConeArrays arrays;

 private:
  bool try_step(double momentum);
  /// change = A·volume
  void project(const Shelved& volume);
  /// Calls visit(row, change's sinogram, measured's without gaps), and leaves the rays assessed.
  template <class Visit>
  void for_sinograms(Visit visit);
  /// Replaces r by Mr.
  typename RampFit<T>::Products weigh(std::size_t row, T* r, const T* other) const;
  /// noisy = x − AᵀM(Ax − b)/curvature at the point ahead.
  void descend(double momentum);
  /// Leaves the proximal map of `noisy`, less x if `as_step`, in `step` or else in `x`. Returns its
  /// square.
  double denoise(double weight, int rounds, bool as_step);
  /// The penalty at x + share·step.
  double penalty_at(double share);
  /// to += share·from
  void add(const Shelved& from, double share, const Shelved& to, std::size_t pages, bool clamps);
  void clear(const Shelved& array);
  TotalVariation<T> variation_over(std::size_t slices) const;
  Space<T> space_of(std::size_t size) const { return {&room_.team, size, {}, 0}; }

  double cost_;
  ConeRoom<T>& room_;
  RayTrust<T> trust_;
  RampFit<T> ramp_;
  T* links_;
  T* floors_;
  Setting setting_{};
  double misfit_ = 0;
  double penalty_ = 0;
  /// A bound on the eigenvalues of AᵀMA, as far as the steps have shown them.
  double curvature_ = 1;
  /// The steps since the momentum was last dropped.
  int run_ = 0;
};

}  // namespace mlbpgd::detail
