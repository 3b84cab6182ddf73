// Numbers as people write them in a table's cell.
#pragma once

#include <optional>
#include <string_view>

namespace mlbpgd::io {

/// With `mark` for the decimal mark. The other of '.' and ',', a blank or an apostrophe may group
/// thousands.
std::optional<double> number_in(std::string_view cell, char mark);

inline bool is_number(std::string_view cell) {
  return number_in(cell, '.') || number_in(cell, ',');
}

/// Such as #N/A or #DIV/0!, at the start of `text`.
bool begins_with_spreadsheet_error(std::string_view text);

/// How programs write a value that is missing.
bool is_missing(std::string_view cell);

/// Such as 2E7 or 4F12: a plate, a row and a column, by which clones are named.
bool is_well(std::string_view cell);

/// Such as "min", "mg/l" or "[K]".
bool is_unit(std::string_view cell);

/// Text that is rather a missing or mistyped number than a name.
bool is_bad_number(std::string_view cell);

}  // namespace mlbpgd::io
