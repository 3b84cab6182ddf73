// Cuts text into lines, and a line into cells.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "io/refusal.hpp"

namespace mlbpgd::io {

/// As a separator, any run of blanks.
inline constexpr char blanks = ' ';

struct Row {
  /// Where it begins, counted from 1.
  std::size_t line = 0;
  std::string_view text;
  /// Parts of `text`, without blanks and quotes. The last is not empty.
  std::vector<std::string_view> cells;

  /// Empty beyond the row's end.
  std::string_view at(std::size_t column) const {
    return column < cells.size() ? cells[column] : std::string_view();
  }
  bool is_quoted(std::string_view cell) const {
    return !cell.empty() && cell.data() != text.data() && cell.data()[-1] == '"';
  }
  bool has_number() const;
};

/// The length of the #, %, // or ``` that `line` begins with, or 0.
std::size_t comment_mark_of(std::string_view line);

/// The lines that hold anything, not yet cut. A quoted cell may span several.
std::vector<Row> lines_of(std::string_view text);

/// Without a comment at the line's end.
std::vector<std::string_view> cells_of(std::string_view line, char separator);

template <class... Parts>
[[noreturn]] void refuse_cell(const Row& row, std::string_view cell, const Parts&... parts) {
  refuse("line ", row.line, ": ", excerpt(cell), parts...);
}

/// Such as "line 7, 'Total,6,12',", to begin a warning.
inline std::string mention(const Row& row) {
  return concat("line ", row.line, ", ", excerpt(row.text), ",");
}

}  // namespace mlbpgd::io
