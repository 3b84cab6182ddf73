// --axes: a letter for each axis, with a length after it where pages are to be split, as in ZC2YX.
#pragma once

#include <string>

#include "cli/session.hpp"
#include "io/image.hpp"

namespace mlbpgd::cli {

/// Returns `text`, or throws a UsageError.
std::string parse_axes(const std::string& text);

/// Renames the axes of the image from `path`, or regroups those before Y. Without `text`, a last
/// axis of 3 or 4 is colour, and separate planes are a film unless the PSF has depth.
void name_axes(const std::string& text, const std::string& path, bool psf_has_depth,
               io::Header& image, Session& session);

}  // namespace mlbpgd::cli
