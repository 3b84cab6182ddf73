// Cuts text into rows of cells, and reads the numbers in them.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "io/refusal.hpp"
#include "io/table/table.hpp"

namespace mlbpgd::io {

struct Row {
  /// Counted from 1.
  std::size_t line = 0;
  std::string_view text;
  /// Without blanks and quotes. The last is not empty.
  std::vector<std::string_view> cells;
};

struct Sheet {
  /// Without comments and empty rows.
  std::vector<Row> rows;
  /// A comma within a number can only be its decimal mark, as it is between semicolons.
  bool decimal_commas = false;
};

/// `text` is plain_text(), and must outlive the result.
Sheet cut_into_cells(std::string_view text, TableKind kind);

/// With `mark` for the decimal mark; the other of '.' and ',' may group thousands.
std::optional<double> number_in(std::string_view cell, char mark);

inline bool is_number(std::string_view cell) {
  return number_in(cell, '.') || number_in(cell, ',');
}

/// The one mark that holds for these columns. Refuses a mixture, and "1,234" with nothing to tell.
char decimal_mark(const std::vector<Row>& rows, const std::vector<std::size_t>& columns,
                  bool decimal_commas);

template <class... Parts>
[[noreturn]] void refuse_cell(const Row& row, std::string_view cell, const Parts&... parts) {
  refuse("line ", row.line, ": ", excerpt(cell), parts...);
}

}  // namespace mlbpgd::io
