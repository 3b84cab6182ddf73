// Numbered files as one stack.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// A folder, or a pattern that is not itself the name of a file.
bool is_series(const std::string& path);

/// The files that a series names, in no order.
std::vector<std::string> series_members(const std::string& path);

/// A file or a series.
std::unique_ptr<Decoder> open_array(const std::string& path);

}  // namespace mlbpgd::io
