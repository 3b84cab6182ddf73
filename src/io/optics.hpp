// What a file's OME-XML says of the microscope.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

/// Lengths are in nanometres. Whatever is not stated, or not a positive number, is empty.
struct StatedOptics {
  struct Channel {
    std::optional<double> emission;
    std::optional<double> excitation;
    /// The diameter of the hole itself, not of its image in the sample.
    std::optional<double> pinhole;
    /// OME's AcquisitionMode, such as "WideField".
    std::string mode;
  };

  std::optional<double> numerical_aperture;
  std::optional<double> immersion_index;
  std::optional<double> magnification;
  /// Z, Y, X.
  std::array<std::optional<double>, 3> voxel;
  std::vector<Channel> channels;
};

StatedOptics stated_optics(const Metadata& metadata);

}  // namespace mlbpgd::io
