// Filtered back-projection of parallel and fan beams.
//
// The ramp filter is taken as a difference and a Hilbert transform, which is Shepp and Logan's. So
// a view goes on beyond the detector at the level of its ends, unless the object is known to go on.
// A fan's rays are first sorted into parallel views.
#pragma once

#include <array>

#include "operators/projection/gridding.hpp"
#include "operators/projection/row_filter.hpp"
#include "tomography/calibration/surroundings.hpp"
#include "tomography/sinogram.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

template <class T>
class BackProjection {
 public:
  /// Whether FFTs are long enough for the detector and the image.
  static bool serves(const ScanGrid& grid);

  /// The views must outlive it.
  BackProjection(const ScanGrid& grid, const ViewTable& views, Team& team, Arena& arena);
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  /// The sinogram is finite, and in the order of the views.
  void run(const Sinogram<T>& sinogram, const Surroundings& surroundings, T* image);

 private:
  /// Where a parallel ray lies in the fan; `trust` falls to 0 at the detector's ends.
  struct FanRay {
    double detector;
    double tilt;
    double trust;
  };
  using Ends = std::array<T, 2>;

  /// Write the differences along one parallel view, and return the values at its ends.
  Ends differences(const T* row, T* out) const;
  Ends sorted_differences(const Sinogram<T>& sinogram, std::size_t view, T* out) const;
  void prepare_parallel();
  void prepare_fan();
  void shape_tails(const Surroundings& surroundings);

  ScanGrid grid_;
  /// The parallel beam that is back-projected: wide enough for the image, with the axis near its
  /// middle.
  ScanGrid wide_;
  const ViewTable& views_;
  RowFilter<T> filter_;
  Gridding<T> gridding_;
  T* hilbert_;
  /// The wide detectors that are measured, first and last.
  std::array<std::size_t, 2> measured_{};
  /// Parallel beams only: the weight of each difference, and the end that the opposite view
  /// continues.
  T* shares_ = nullptr;
  std::array<bool, 2> continued_{};
  /// Fans only.
  FanRay* fan_rays_ = nullptr;
  Heading* fan_views_ = nullptr;
  double fan_start_ = 0;
  double fan_step_ = 0;
  /// For an end of height 1, the differences of the object beyond it; and the filtered part of
  /// those that lie beyond the wide detector too.
  std::array<T*, 2> near_tails_{};
  std::array<T*, 2> far_tails_{};
  Ends* ends_ = nullptr;
  T* filtered_ = nullptr;
};

}  // namespace mlbpgd::detail
