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
  RayTrust(std::size_t views, std::size_t detectors, Team& team, Arena& arena);

  /// NaN is not believed at all. Line integrals above `starved` had few counts, and are believed
  /// less the fewer; if there are such, the shadows of small parts that rise above `dense`, such as
  /// metal pins, are left out. Returns the number of rays that are hardly believed for those
  /// reasons.
  std::size_t assess(const Sinogram<T>& sinogram, double starved, double dense);
  /// Blends every row, and gives a view without any ray those of the nearest one.
  void fill_in(const Sinogram<T>& sinogram) const;

  bool has_shadows() const { return has_shadows_; }
  /// Leaves only what those shadows add to the rays beside them, in the sinogram as it was
  /// measured.
  void keep_shadows(const Sinogram<T>& sinogram, double starved) const;

  void blend(std::size_t view, T* row, std::size_t worker) const;
  void blend_transposed(std::size_t view, T* row, std::size_t worker) const;

 private:
  enum class Row : std::uint8_t { believed, mixed, lost };

  void weigh_row(std::size_t view, const T* row, T starved);
  void mark_shadows(const Sinogram<T>& sinogram, T starved, T dense);
  void solve(std::size_t view, bool transposed, T* row, std::size_t worker) const;

  Team& team_;
  std::size_t detectors_;
  /// The root of each weight, in 255ths.
  std::uint8_t* codes_;
  Row* rows_;
  double* pivots_;
  bool has_shadows_ = false;
};

}  // namespace mlbpgd::detail
