// How far each ray is believed. A doubtful one is blended with its neighbours along the detector,
// and a masked one is replaced by the line between them.
//
// The blend u of a row r solves w·(u − r) = (1 − w)·u″. A weight that simply multiplied the ray
// would cut a notch into the row, which a ramp filter turns into a streak.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

template <class T>
class RayTrust {
 public:
  /// The rows count the views of one slice after another.
  RayTrust(std::size_t rows, std::size_t detectors, Team& team, Arena& arena);

  /// NaN is not believed at all, and is replaced by the line between its neighbours. Where the line
  /// integrals around a ray lie above `starved`, it had few counts, and is believed less the fewer.
  /// Returns the number of rays that are hardly believed for that reason.
  std::size_t assess(std::size_t slice, const Sinogram<T>& sinogram, double starved);
  /// Puts those NaN back.
  void reopen_gaps(std::size_t slice, const Sinogram<T>& sinogram) const;
  bool is_hardly_believed(std::size_t row, std::size_t detector) const;

  void blend(std::size_t row, T* values, std::size_t worker) const;
  void blend_transposed(std::size_t row, T* values, std::size_t worker) const;

 private:
  enum class Row : std::uint8_t { believed, mixed, lost };

  void weigh_row(const Sinogram<T>& sinogram, std::size_t view, T starved,
                 std::uint8_t* codes) const;
  void solve(std::size_t view, bool transposed, T* row, std::size_t worker) const;

  std::size_t detectors_;
  /// The root of each weight, in 255ths.
  std::uint8_t* codes_;
  Row* rows_;
  double* pivots_;
};

}  // namespace mlbpgd::detail
