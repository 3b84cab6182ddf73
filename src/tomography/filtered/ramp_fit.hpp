// The misfit ½·rᵀMr of a residual r = Ax − b, where M filters each view with a ramp.
//
// Then AᵀMA is nearly the identity, so a few iterations suffice. And the fit is as local as
// filtered back-projection: what is smooth along the detector hardly counts. The ramp levels off at
// the frequency where the views become too sparse to overlap.
#pragma once

#include "operators/projection/row_filter.hpp"
#include "tomography/filtered/ray_trust.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

template <class T>
class RampFit {
 public:
  /// The FFT's length, or 0 if there is none so long.
  static std::size_t length_for(std::size_t detectors);

  /// All that it is given must outlive it.
  RampFit(const ScanGrid& grid, const ViewTable& views, const RayTrust<T>& trust, Team& team,
          Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  /// What M multiplies white noise by, in the root mean square.
  double typical_gain() const { return typical_gain_; }

  struct Products {
    /// ⟨r, Mr⟩ and ⟨r, other⟩
    double own;
    double with_other;
  };
  /// Replaces one slice's r by Mr. The optional `ring_weights` are, for each detector, those of the
  /// part of r that all views share. Below 1, they leave rings more to the penalty.
  Products weigh(std::size_t slice, const T* ring_weights, T* r, const T* other) const;
  /// Adds what is smooth in r along the detector to b, and takes it off r.
  void move_smooth_part(T* r, T* b) const;

 private:
  /// The row begins at `line + reach_`, between its mirror images.
  void write_mirrored(const T* row, T* line) const;
  void damp_rings(const T* ring_weights, T* r) const;

  ScanGrid grid_;
  const ViewTable& views_;
  const RayTrust<T>& trust_;
  Team& team_;
  /// Of both kernels. With mirrored ends, M is symmetric.
  std::size_t reach_;
  RowFilter<T> filter_;
  T* ramp_;
  T* bell_;
  Products* products_;
  double typical_gain_ = 0;
};

}  // namespace mlbpgd::detail
