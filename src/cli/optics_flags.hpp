// The optics of each channel, from flags and from what the image's file states.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "io/optics.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::cli {

enum class Microscope { widefield, confocal, light_sheet };

struct OpticsFlags {
  /// Whether any was given.
  bool given = false;
  std::optional<Microscope> microscope;
  std::optional<double> numerical_aperture;
  std::optional<double> immersion_index;
  double sample_index = 0;
  double depth = 0;
  std::optional<double> sheet;
  /// [Z,]Y,X
  std::vector<double> voxel;
  // One for all channels, or one for each.
  std::vector<double> wavelengths;
  std::vector<double> excitations;
  std::vector<double> pinholes;
};

FlagGroup optics_flags(OpticsFlags& flags);

/// Refuses a list that has neither one value nor one for each channel.
void check_channel_count(const OpticsFlags& flags, std::size_t channels);

struct ChannelOptics {
  Optics optics;
  /// What keeps it from being used, such as "the wavelength (--wavelength) is not known"; or empty.
  std::string lack;
  std::vector<std::string> warnings;
};

/// Z, Y and X, in nanometres.
using StatedVoxel = std::array<std::optional<double>, max_rank>;

/// For a PSF of `rank` axes. Flags come before what is stated.
ChannelOptics optics_of(const OpticsFlags& flags, const io::StatedOptics& stated,
                        const StatedVoxel& voxel, std::size_t channel, std::size_t rank);

/// Such as "widefield, NA 1.4, 520 nm, immersion 1.515".
std::string describe(const Optics& optics);

}  // namespace mlbpgd::cli
