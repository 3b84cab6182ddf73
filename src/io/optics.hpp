// What a file says of the microscope.
#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace mlbpgd::io {

/// Lengths are in nanometres. Whatever is not stated, or not a positive number, is empty.
struct StatedOptics {
  struct Channel {
    std::optional<double> emission;
    std::optional<double> excitation{};
    /// The diameter of the hole itself, not of its image in the sample.
    std::optional<double> pinhole{};
    /// OME's AcquisitionMode, such as "WideField".
    std::string mode{};
    /// Its place in a data set of several files.
    std::size_t index = 0;

    bool operator==(const Channel& other) const {
      return std::tie(emission, excitation, pinhole, mode, index) ==
             std::tie(other.emission, other.excitation, other.pinhole, other.mode, other.index);
    }
  };

  std::optional<double> numerical_aperture;
  std::optional<double> immersion_index;
  std::optional<double> magnification;
  /// Those that the array has, in its order.
  std::vector<Channel> channels;
};

}  // namespace mlbpgd::io
