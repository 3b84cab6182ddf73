// Which axes of an image make up a frame, and which of the PSFs each frame takes.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "job/notes.hpp"

namespace mlbpgd::job {

struct NamedShape {
  std::vector<std::size_t> extents;
  /// One for each axis: T, C or S for those that count frames; Z, Y, X, or Q if it has no name.
  std::string letters;

  /// Such as "3x512x512 (CYX)".
  std::string text() const;
};

/// For an image whose three axes were not named: takes a last one of 3 or 4 for colour.
bool guess_colour(NamedShape& image, Notes& notes);
/// Takes the leading axes that a PSF of this rank lacks for time. Only for an array, since in a
/// file they are more often depth.
void guess_film(NamedShape& image, const NamedShape& psf, Notes& notes);

/// Each list holds indices of axes.
struct FrameAxes {
  /// Throws an InputError that gives both shapes. `option` is the one that names the image's axes.
  FrameAxes(const NamedShape& image, const NamedShape& psf, const char* option);

  /// Of the image, and those of the PSF that go with them.
  std::vector<std::size_t> frame;
  std::vector<std::size_t> kernel;
  /// Likewise, if there is a PSF for each channel.
  std::vector<std::size_t> channels;
  std::vector<std::size_t> kernel_channels;
};

}  // namespace mlbpgd::job
