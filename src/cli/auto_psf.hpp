// A PSF for each channel of an image, from the image itself: `--psf auto`, `--gaussian auto` and
// `psf measure`.
#pragma once

#include <string>
#include <vector>

#include "cli/optics_flags.hpp"
#include "cli/session.hpp"
#include "io/image.hpp"

namespace mlbpgd::cli {

struct AutoPsfFlags {
  OpticsFlags optics;
  std::vector<int> size;
  std::vector<int> grid;
  std::string save;
  /// What it is made from: the optics and else points, only points, or the spectrum.
  enum class Source { any, points, spectrum } source = Source::any;
};

/// For `deconvolve`.
FlagGroup auto_psf_flags(AutoPsfFlags& flags);

/// Call before the work. Refuses the flags unless they are `wanted`, and a PSF that could not be
/// saved, or only in the place of an input or of another output.
void check_auto_psf(const AutoPsfFlags& flags, bool wanted, const io::Inputs& inputs,
                    const std::vector<std::string>& outputs);

/// Saves it, if asked. `image` describes the file `path`; --voxel replaces its pixel size. `mask`
/// names a file, or is empty.
io::Image<float> auto_psf(const AutoPsfFlags& flags, const std::string& path,
                          const std::string& mask, io::Header& image, const SolverFlags& solver,
                          Session& session);

}  // namespace mlbpgd::cli
