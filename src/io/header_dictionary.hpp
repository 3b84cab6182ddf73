// Looks up entries of the small dictionaries in NPY headers (Python) and TIFF descriptions (JSON).
#pragma once

#include <optional>
#include <string_view>

#include "io/image.hpp"

namespace mlbpgd::io {

/// The text from the value of `key` on, in the outermost dictionary; empty if it has no such key.
std::string_view dictionary_value(std::string_view dictionary, std::string_view key);

/// The quoted string that `value` begins with.
std::optional<std::string_view> quoted_string_at(std::string_view value);

/// The tuple or list of counts that `value` begins with.
std::optional<Extents> shape_at(std::string_view value);

}  // namespace mlbpgd::io
