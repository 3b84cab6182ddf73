// Finds a text's separator, its comments and its decimal mark.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "io/table/table.hpp"
#include "io/table/table_lines.hpp"

namespace mlbpgd::io {

struct Sheet {
  /// Without comments and empty rows.
  std::vector<Row> rows;
  char separator = ',';
  /// The last comment above the rows, without its mark: NumPy writes its header so.
  Row last_comment;
  std::vector<std::string> warnings;
};

/// `text` is PlainText::ascii(), and must outlive the result.
Sheet cut_into_cells(std::string_view text, TableKind kind);

/// The one mark that holds for these columns. Refuses a mixture, and "1,234" with nothing to tell.
/// Warns of a "1.000" that may be a thousand.
char decimal_mark(const std::vector<Row>& rows, const std::vector<std::size_t>& columns,
                  char separator, std::vector<std::string>& warnings);

}  // namespace mlbpgd::io
