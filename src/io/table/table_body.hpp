// Finds the body of a sheet: below its title and header, with columns of numbers and of text.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "io/table/table_cells.hpp"

namespace mlbpgd::io {

class TableBody {
 public:
  /// Refuses rows that are not alike.
  TableBody(Sheet sheet, TableKind kind);

  bool is_text(std::size_t column) const { return text_columns_.count(column) > 0; }
  /// Empty if the column has none.
  std::string_view name_of(std::size_t column) const { return header.at(column); }
  bool has_header() const { return !header.cells.empty(); }

  /// Whether every row has a whole number there, and whether no two have the same cell.
  bool holds_counts(std::size_t column) const;
  bool is_distinct(std::size_t column) const;
  bool is_quoted(std::size_t column) const;

  /// At least one.
  std::vector<Row> rows;
  /// Without cells unless it names the columns.
  Row header;
  /// Those that are not empty throughout, as a spreadsheet's margins are.
  std::vector<std::size_t> columns;
  char separator;
  std::vector<std::string> warnings;

 private:
  void find_text_columns();
  bool holds_levels_like_numbers(std::size_t column);
  void find_mixed_columns();
  std::size_t width_of(const Row& row) const;
  std::string_view stray_text(const Row& row) const;
  std::size_t first_row_of_numbers() const;
  std::size_t first_row_of_words() const;
  void check_is_heading(const Row& row, std::size_t width, bool below_header) const;
  bool names_every_column(const Row& row, std::size_t first) const;
  bool is_row_of_units(std::size_t index, std::size_t first) const;
  void split_off_heading();
  void choose_columns();
  void check_first_row_is_data() const;
  void align_header(const Row& comment);

  TableKind kind_;
  std::set<std::size_t> text_columns_;
  /// The text columns in which some cells read as numbers.
  std::set<std::size_t> mixed_columns_;
};

}  // namespace mlbpgd::io
