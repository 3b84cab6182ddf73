// Finds the numbers in a sheet of cells: below its title and header, and beside its labels.
#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "io/refusal.hpp"
#include "io/table/encoding.hpp"
#include "io/table/table_cells.hpp"

namespace mlbpgd::io {
namespace {

using Rows = std::vector<Row>;

template <std::size_t count>
bool is_among(std::string_view cell, const std::array<std::string_view, count>& words) {
  return std::count(words.begin(), words.end(), lowercase(cell)) > 0;
}

/// Text that is rather a missing or mistyped number than a name.
bool is_bad_number(std::string_view cell) {
  if (cell.empty() || is_number(cell)) return false;
  if (is_among(cell, std::array<std::string_view, 5>{"na", "n/a", "null", "none", "-"}))
    return true;
  if (cell[0] == '#') return cell.size() > 3;
  const auto letters =
      std::count_if(cell.begin(), cell.end(), [](char letter) { return letter >= 'A'; });
  const auto numerals = std::count_if(cell.begin(), cell.end(), is_digit);
  const bool begins_like_one = is_digit(cell[0]) || contains("+-.", cell[0]);
  return begins_like_one ? numerals > 0 && letters <= 2 && !contains(cell, ' ')
                         : letters <= 1 && contains(cell, '.') && numerals > 0;
}

bool is_word(std::string_view cell) {
  return !cell.empty() && !is_number(cell) && !is_bad_number(cell);
}

std::string_view cell_at(const Row& row, std::size_t column) {
  return column < row.cells.size() ? row.cells[column] : std::string_view();
}

/// Columns of labels or notes: those with words, and no number, in the last two rows.
std::set<std::size_t> find_text_columns(const Rows& rows) {
  std::set<std::size_t> columns;
  if (rows.size() < 2) return columns;
  const Row& last = rows.back();
  const Row& before = rows[rows.size() - 2];
  for (std::size_t i = 0; i < std::max(last.cells.size(), before.cells.size()); ++i) {
    const std::string_view a = cell_at(last, i);
    const std::string_view b = cell_at(before, i);
    if ((is_word(a) && (b.empty() || is_word(b))) ||
        (a.empty() && is_word(b) && is_number(cell_at(before, 0))))
      columns.insert(i);
  }
  return columns;
}

/// Whether the cells from `first` on spell 0, 1, 2 ..., as pandas names its columns.
bool counts_up(const Row& row, std::size_t first) {
  for (std::size_t i = first; i < row.cells.size(); ++i) {
    if (parse_count(row.cells[i]) != i - first) return false;
  }
  return true;
}

bool has_number_among_words(std::string_view text) {
  const auto words = split(text, ' ');
  return std::any_of(words.begin(), words.end(), is_number);
}

class Reader {
 public:
  Reader(Sheet sheet, TableKind kind)
      : body_(std::move(sheet.rows)),
        decimal_commas_(sheet.decimal_commas),
        kind_(kind),
        text_columns_(find_text_columns(body_)) {
    if (body_.empty()) refuse("holds no numbers");
    split_off_heading();
    choose_columns();
    check_text_columns();
    check_first_row_is_data();
  }

  Table table() const {
    Table table;
    table.rows = body_.size();
    table.columns = columns_.size();
    for (const std::size_t column : text_columns_) {
      table.warnings.push_back(concat("column ", column + 1, " holds text and was left out"));
    }
    if (header_ && table.columns == 1 && has_number_among_words(header_->text)) {
      table.warnings.push_back(concat("line ", header_->line, ", ", excerpt(header_->text),
                                      ", was taken for a heading"));
    }
    const char mark = decimal_mark(body_, columns_, decimal_commas_);
    for (const Row& row : body_) {
      for (const std::size_t column : columns_) table.values.push_back(value_in(row, column, mark));
    }
    table.names = names();
    if (has_index(table)) drop_first_column(table);
    return table;
  }

 private:
  bool is_text_column(std::size_t column) const { return text_columns_.count(column) > 0; }

  /// Without the text columns at its end, which rows may leave empty.
  std::size_t width_of(const Row& row) const {
    std::size_t width = row.cells.size();
    while (width > 0 && (is_text_column(width - 1) || row.cells[width - 1].empty())) --width;
    return width;
  }

  /// The first cell that should be a number and is something else; empty if there is none.
  std::string_view stray_text(const Row& row) const {
    for (std::size_t i = 0; i < row.cells.size(); ++i) {
      if (!is_text_column(i) && !row.cells[i].empty() && !is_number(row.cells[i]))
        return row.cells[i];
    }
    return {};
  }

  void split_off_heading() {
    const auto is_data = [&](const Row& row) {
      return width_of(row) > 0 && stray_text(row).empty();
    };
    auto first = std::find_if(body_.begin(), body_.end(), is_data);
    if (first == body_.end())
      refuse_cell(body_.back(), body_.back().text,
                  " is not a row of numbers, nor is any other line");
    if (first + 1 != body_.end() && is_data(first[1]) && first->cells[0].empty() &&
        !first[1].cells[0].empty() && counts_up(*first, 1))
      ++first;
    for (auto row = body_.begin(); row != first; ++row) check_is_heading(*row, width_of(*first));
    if (first != body_.begin()) header_ = first[-1];
    body_.erase(body_.begin(), first);
  }

  /// A first row with a typing error must not pass for a header, though "1, x, x^2" is one.
  void check_is_heading(const Row& row, std::size_t width) const {
    if (row.cells[0].empty() && counts_up(row, 1)) return;
    std::size_t numbers = 0;
    bool suspect = false;
    for (const std::string_view cell : row.cells) {
      numbers += is_number(cell) ? 1 : 0;
      suspect = suspect || is_bad_number(cell) || (is_number(cell) && !parse_count(cell));
    }
    const bool mostly_numbers = 2 * numbers > width_of(row);
    if (width_of(row) == width ? suspect || mostly_numbers
                               : suspect && mostly_numbers && width_of(row) > 0) {
      refuse_cell(row, stray_text(row),
                  " is not a number; if this line is a title, begin it with #");
    }
  }

  /// Columns that are empty throughout are a spreadsheet's margins.
  void choose_columns() {
    const std::size_t width = width_of(body_[0]);
    std::vector<bool> used(width);
    for (const Row& row : body_) {
      if (width_of(row) != width) {
        if (!stray_text(row).empty()) refuse_cell(row, stray_text(row), " is not a number");
        refuse_cell(row, row.text, " has ", width_of(row), " values, but line ", body_[0].line,
                    " has ", width);
      }
      for (std::size_t i = 0; i < width; ++i) used[i] = used[i] || !row.cells[i].empty();
    }
    for (std::size_t i = 0; i < width; ++i) {
      if (used[i] && !is_text_column(i)) columns_.push_back(i);
    }
  }

  /// Words among numbers are errors. A few words that recur are a factor's levels, not notes.
  void check_text_columns() const {
    for (const std::size_t column : text_columns_) {
      std::set<std::string_view> words;
      for (const Row& row : body_) {
        const std::string_view cell = cell_at(row, column);
        if (is_number(cell)) refuse_cell(row, cell, " is a number, but its column ends in text");
        words.insert(cell);
      }
      if (kind_ == TableKind::matrix && words.size() > 1 && 2 * words.size() <= body_.size() &&
          words.count({}) == 0) {
        refuse_cell(body_[0], cell_at(body_[0], column),
                    " is not a number; code a factor's levels as numbers, or remove the column");
      }
    }
  }

  void check_first_row_is_data() const {
    const Row& first = body_[0];
    if (header_ || body_.size() < 3 || !counts_up(first, 0)) return;
    if (first.cells.size() < 3 &&
        (first.cells.size() > 1 || number_in(body_[1].cells[0], '.') != 0.0))
      return;
    const auto decimals = [](const Row& row) {
      return std::all_of(row.cells.begin(), row.cells.end(),
                         [](std::string_view cell) { return contains(cell, '.'); });
    };
    if (std::all_of(body_.begin() + 1, body_.end(), decimals)) {
      refuse_cell(first, first.text,
                  " may be a header or values; remove it, or write it with decimal points");
    }
  }

  static double value_in(const Row& row, std::size_t column, char mark) {
    const std::string_view cell = row.cells[column];
    if (cell.empty()) refuse_cell(row, row.text, " has no value in column ", column + 1);
    const auto value = number_in(cell, mark);
    if (!value) refuse_cell(row, cell, " is not a number");
    if (!std::isfinite(*value)) refuse_cell(row, cell, " is not a finite number");
    return *value;
  }

  std::vector<std::string> names() const {
    if (!header_ || width_of(*header_) != width_of(body_[0])) return {};
    std::vector<std::string> names;
    names.reserve(columns_.size());
    for (const std::size_t column : columns_) names.emplace_back(header_->cells[column]);
    return names;
  }

  /// Row numbers, as pandas and R write them. Unless its name says so, such a column may be data.
  bool has_index(const Table& table) const {
    if (table.columns < 2 || table.rows < 2 || (table.values[0] != 0 && table.values[0] != 1))
      return false;
    for (std::size_t row = 0; row < table.rows; ++row) {
      if (table.values[row * table.columns] != table.values[0] + static_cast<double>(row))
        return false;
    }
    constexpr std::array<std::string_view, 8> index_names{"",    "index", "id",  "no",
                                                          "no.", "row",   "run", "unnamed: 0"};
    return kind_ == TableKind::list ||
           (!table.names.empty() && is_among(table.names[0], index_names));
  }

  static void drop_first_column(Table& table) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < table.values.size(); ++i) {
      if (i % table.columns != 0) table.values[kept++] = table.values[i];
    }
    table.values.resize(kept);
    --table.columns;
    if (!table.names.empty()) table.names.erase(table.names.begin());
    table.warnings.emplace_back("its first column, of row numbers, was left out");
  }

  Rows body_;
  bool decimal_commas_;
  TableKind kind_;
  std::set<std::size_t> text_columns_;
  std::optional<Row> header_;
  std::vector<std::size_t> columns_;
};

}  // namespace

Table parse_table(std::string_view bytes, TableKind kind) {
  if (starts_with(bytes, "PK\3\4") || starts_with(bytes, "\xd0\xcf\x11\xe0")) {
    refuse("is a workbook or an archive; save the table as CSV or NPY");
  }
  const std::string text = plain_text(bytes);
  return Reader(cut_into_cells(text, kind), kind).table();
}

}  // namespace mlbpgd::io
