// The geometry flags that `reconstruct` and `project` share.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "mlbpgd/scan.hpp"

namespace mlbpgd::cli {

struct ScanFlags {
  std::string angles_file;
  std::optional<double> arc;
  bool radians = false;
  /// Empty, one side, rows and columns, or for a cone beam slices, rows and columns.
  std::vector<int> size;
  std::optional<double> center;
  /// In the last slice, if the axis leans.
  std::optional<double> last_center;
  bool find_center = false;
  std::optional<FanBeam> fan;
  /// The fan is the middle of a cone beam. Its tilt is in radians.
  bool cone = false;
  std::optional<double> center_row;
  std::optional<double> tilt;
  double detector_spacing = 1;
  double pixel_size = 1;

  /// For any other beam: throws if a flag of the cone's was given.
  void refuse_cone_flags() const;

  /// `angles` must outlive the result.
  Scan scan(const std::vector<double>& angles, std::size_t detectors) const;
  /// --size, or else the scan's field of view.
  Shape image_shape(const Scan& scan) const;

  /// In radians, from --angles; empty without it. Adds to `warnings`.
  std::vector<double> listed_angles(std::vector<std::string>& warnings) const;
  /// In radians, from --arc.
  std::vector<double> arc_angles(std::size_t views) const;
};

FlagGroup scan_flags(ScanFlags& flags);

double to_radians(double degrees);

}  // namespace mlbpgd::cli
