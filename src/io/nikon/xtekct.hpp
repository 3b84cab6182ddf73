// Nikon's .xtekct: a text file of a cone-beam scan's geometry, beside its numbered TIFFs. Its
// conventions are those of the Core Imaging Library's reader.
#pragma once

#include <optional>
#include <string>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// By its extension; also a helical scan's, so that it is refused as such.
bool is_xtekct(const std::string& path);

/// In the terms of ConeScan, for the views as they are stored. Those are mirrored, so the volume
/// comes out with left and right swapped.
struct NikonGeometry {
  double source_origin;
  double origin_detector;
  double detector_spacing;
  /// Empty if the file moves the panel in that direction, which readers take differently.
  std::optional<double> center;
  std::optional<double> center_row;
  /// In radians.
  double tilt;
};

NikonGeometry read_nikon_geometry(const std::string& path);

/// Counts of {views, rows, detectors}, with the white level as their flat field, and their angles.
std::unique_ptr<Decoder> open_xtekct(const InputFile& file);

}  // namespace mlbpgd::io
