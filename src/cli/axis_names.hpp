// --axes: a letter for each axis, with a length after it where pages are to be split, as in ZC2YX.
#pragma once

#include <string>

#include "cli/session.hpp"
#include "io/image.hpp"

namespace mlbpgd::cli {

/// Returns `text`, or throws a UsageError.
std::string parse_axes(const std::string& text);

/// Renames the axes of the image from `path`, or regroups those before Y. Without `text`, the one
/// guess is that a last axis of 3 or 4 is colour.
void name_axes(const std::string& text, const std::string& path, io::Header& image,
               Session& session);

}  // namespace mlbpgd::cli
