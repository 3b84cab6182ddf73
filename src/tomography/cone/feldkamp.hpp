// The filtered back-projection of Feldkamp, Davis and Kress.
//
// A ray that is also measured in reverse shares its weight with that one, smoothly, which serves
// whole turns, short scans and offset panels alike. The filter is that of BackProjection.
#pragma once

#include "operators/projection/row_filter.hpp"
#include "tomography/calibration/surroundings.hpp"
#include "tomography/cone/cone_room.hpp"

namespace mlbpgd::detail {

template <class T>
class Feldkamp {
 public:
  /// Whether FFTs are long enough.
  static bool serves(const ConeGrid& grid);

  /// For an upright panel. The room must outlive it.
  Feldkamp(const ConeGrid& grid, bool whole_turn, ConeRoom<T>& room, Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  /// What it needs of the projector.
  std::size_t detectors() const { return wide_.fan.detectors; }
  Stretch band_for(const Stretch& slab) const;

  /// The sinograms are finite.
  void run(const Shelved& sinograms, const Surroundings& around, SliceTaker<T> take);

 private:
  void share_rays();
  void shape_tails(const Surroundings& around);
  /// From {views, rows, detectors} to as many wide rows in C order.
  void filter(const View<const T>& rays, const Stretch& views, const Stretch& rows, T* out) const;

  ConeGrid grid_;
  /// With detectors added on both sides, for the filter's tails.
  ConeGrid wide_;
  std::size_t added_before_;
  bool whole_turn_;
  ConeRoom<T>& room_;
  RowFilter<T> filter_;
  T* hilbert_;
  /// Each ray's share of its line: one row for a whole turn, and else one for each view.
  T* shares_;
  /// The angle that each view stands for.
  double* arcs_;
  /// For ends of height 1, the differences of the object beyond them.
  T* tails_;
};

}  // namespace mlbpgd::detail
