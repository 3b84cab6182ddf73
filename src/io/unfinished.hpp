// How a file says that it is not finished, and where such a file goes.
#pragma once

#include <string>
#include <string_view>

namespace mlbpgd::io {

/// Every format puts it near the beginning of the file, so that one search serves them all.
inline constexpr std::string_view unfinished_mark = "UNFINISHED result of mlbpgd";

/// False for all but a regular file with the mark.
bool is_marked_unfinished(const std::string& path);

/// "sharp.unfinished.ome.tif" for "sharp.ome.tif".
std::string unfinished_name(const std::string& path);

/// `path`, unless a finished file is there; then unfinished_name(), numbered if that is one too.
std::string place_for_unfinished(const std::string& path);

}  // namespace mlbpgd::io
