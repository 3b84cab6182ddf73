// Tables of numbers: angle lists and design candidates. Every failure is a FileError.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace mlbpgd::io {

class Inputs;

/// Labels, notes, row numbers or categories.
struct TextColumn {
  /// Among all columns, of numbers and of text.
  std::size_t position = 0;
  std::string name;
  /// One for each row.
  std::vector<std::string> cells;
  bool holds_categories = false;
};

struct Table {
  std::size_t rows = 0;
  /// Of numbers.
  std::size_t columns = 0;
  /// Row after row; all finite.
  std::vector<double> values;
  /// One for each column, or none if the table has no header.
  std::vector<std::string> names;
  /// What the user should hear, such as a column of labels that was left out.
  std::vector<std::string> warnings;
  /// From left to right.
  std::vector<TextColumn> texts{};
};

/// What the caller expects, which settles whether "1,5" is one number or two.
enum class TableKind {
  matrix,
  /// One row or one column, given as one column; row numbers beside it are left out.
  list,
  /// A matrix in which words that recur are categories. It may have no numbers at all.
  factors,
  /// Like factors, for a caller that picks its columns by name and tells of the others itself.
  runs,
};

inline bool allows_categories(TableKind kind) {
  return kind == TableKind::factors || kind == TableKind::runs;
}

/// Text as people and spreadsheets save it, or NPY, where one axis makes one column.
Table read_table(const std::string& path, TableKind kind = TableKind::matrix);

/// The bytes of a text table. Throws std::runtime_error, naming the line and the value.
Table parse_table(std::string_view bytes, TableKind kind);

/// Text that reads back to the same bits (.csv, .tsv, .txt), or the numbers alone as NPY, where one
/// column makes one axis. Unfinished text begins with a comment that says so.
void write_table(const std::string& path, const Table& table, bool unfinished = false);

/// Call before the work: check_writable(), and that write_table() knows the extension.
void check_table_output(const std::string& path, const Inputs& inputs);

}  // namespace mlbpgd::io
