// The mean of a scan's views, in which a detector's fault and a tube about the axis both make a
// peak.
#pragma once

#include <cstddef>

namespace mlbpgd::detail {

/// Detectors beyond the ends repeat those.
struct MeanView {
  const double* values;
  std::size_t size;
  double center;

  /// Above the median of five detectors.
  double excess(std::size_t detector) const;
  /// Whether the peak comes again across the axis with this share of its height. The grid may have
  /// flattened it there, and beside an offset axis it is off the detector.
  bool has_twin(std::size_t detector, double share) const;
  /// Whether the peak shades its inside as the wall of a tube does.
  bool is_wall(std::size_t detector) const;
  /// Whether it is a wall, or lies so near one of its own size that nothing can be told of it.
  bool is_by_wall(std::size_t detector) const;
};

}  // namespace mlbpgd::detail
