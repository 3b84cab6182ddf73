// Tables of numbers: angle lists and design candidates. Every failure is a FileError.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace mlbpgd::io {

struct Table {
  std::size_t rows = 0;
  std::size_t columns = 0;
  /// Row after row; all finite.
  std::vector<double> values;
  /// One for each column, or none if the table has no header.
  std::vector<std::string> names;
  /// What the user should hear, such as a column of labels that was left out.
  std::vector<std::string> warnings;
};

/// What the caller expects, which settles whether "1,5" is one number or two.
enum class TableKind {
  matrix,
  /// One row or one column, given as one column; row numbers beside it are left out.
  list,
};

/// Text as people and spreadsheets save it, or NPY, where one axis makes one column.
Table read_table(const std::string& path, TableKind kind = TableKind::matrix);

/// The bytes of a text table. Throws std::runtime_error, naming the line and the value.
Table parse_table(std::string_view bytes, TableKind kind);

/// NPY (one column makes one axis), or text that reads back to the same bits: .csv, .tsv, .txt.
void write_table(const std::string& path, const Table& table);

/// Call before the work: check_writable(), and that write_table() knows the extension.
void check_table_output(const std::string& path, const std::vector<std::string>& inputs);

}  // namespace mlbpgd::io
