// Finds the numbers in a sheet of cells: below its title and header, and beside its labels.
#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "io/encoding.hpp"
#include "io/refusal.hpp"
#include "io/table_cells.hpp"

namespace mlbpgd::io {
namespace {

using Rows = std::vector<Row>;

template <class... Parts>
[[noreturn]] void refuse_cell(const Row& row, std::string_view cell, const Parts&... parts) {
  refuse("line ", row.line, ": ", excerpt(cell), parts...);
}

template <std::size_t count>
bool is_among(std::string_view cell, const std::array<std::string_view, count>& words) {
  return std::count(words.begin(), words.end(), lowercase(cell)) > 0;
}

/// Text that is rather a missing or mistyped number than a name.
bool is_bad_number(std::string_view cell) {
  if (cell.empty() || is_number(cell)) return false;
  if (is_among(cell, std::array<std::string_view, 6>{"na", "n/a", "null", "none", "-", "?"}))
    return true;
  if (cell[0] == '#') return cell.size() > 3;
  const auto letters =
      std::count_if(cell.begin(), cell.end(), [](char letter) { return letter >= 'A'; });
  const auto numerals = std::count_if(cell.begin(), cell.end(), is_digit);
  const bool begins_like_one = is_digit(cell[0]) || contains("+-.?", cell[0]);
  return begins_like_one ? numerals > 0 && letters <= 2 && !contains(cell, ' ')
                         : letters <= 1 && contains(cell, '.') && numerals > 0;
}

/// Numbers or gaps from cell `first` on.
bool is_numeric(const Row& row, std::size_t first) {
  return row.cells.size() > first &&
         std::all_of(row.cells.begin() + static_cast<std::ptrdiff_t>(first), row.cells.end(),
                     [](std::string_view cell) { return cell.empty() || is_number(cell); });
}

bool is_labelled(const Row& row) {
  return !row.cells[0].empty() && !is_number(row.cells[0]) && !is_bad_number(row.cells[0]) &&
         is_numeric(row, 1);
}

/// Whether the cells from `first` on spell 0, 1, 2 ..., as pandas names its columns.
bool counts_up(const Row& row, std::size_t first) {
  for (std::size_t i = first; i < row.cells.size(); ++i) {
    if (parse_count(row.cells[i]) != i - first) return false;
  }
  return true;
}

class Reader {
 public:
  Reader(Sheet sheet, TableKind kind) : sheet_(std::move(sheet)), body_(sheet_.rows), kind_(kind) {
    labelled_ =
        body_.size() > 1 && is_labelled(body_.back()) && is_labelled(body_[body_.size() - 2]);
    split_off_heading();
    choose_columns();
  }

  Table table() const {
    Table table;
    table.rows = body_.size();
    table.columns = columns_.size();
    if (labelled_) table.warnings.emplace_back("its first column, of labels, was left out");
    const char mark = decimal_mark();
    for (const Row& row : body_) {
      for (const std::size_t column : columns_) table.values.push_back(value_in(row, column, mark));
    }
    table.names = names();
    if (has_index(table)) drop_first_column(table);
    return table;
  }

 private:
  void split_off_heading() {
    const auto is_data = [&](const Row& row) {
      return labelled_ ? is_labelled(row) && row.cells.size() == body_.back().cells.size()
                       : is_numeric(row, 0);
    };
    auto first = std::find_if(body_.begin(), body_.end(), is_data);
    if (first == body_.end()) {
      if (body_.empty()) refuse("holds no numbers");
      const Row& row = body_.back();
      const auto text = [](std::string_view cell) { return !cell.empty() && !is_number(cell); };
      refuse_cell(row, *std::find_if(row.cells.begin(), row.cells.end(), text),
                  " is not a number, and no row holds only numbers");
    }
    if (first + 1 != body_.end() && first->cells[0].empty() && !first[1].cells[0].empty() &&
        counts_up(*first, 1))
      ++first;
    for (auto row = body_.begin(); row != first; ++row) check_is_heading(*row, first->cells.size());
    if (first != body_.begin()) header_ = first[-1];
    body_.erase(body_.begin(), first);
  }

  /// A first row with a typing error must not pass for a header, though "1, x, x^2" is one.
  void check_is_heading(const Row& row, std::size_t width) const {
    if (row.cells[0].empty() && counts_up(row, 1)) return;
    std::size_t numbers = 0;
    bool suspect = false;
    std::string_view text;
    for (const std::string_view cell : row.cells) {
      numbers += is_number(cell) ? 1 : 0;
      suspect = suspect || is_bad_number(cell) || (is_number(cell) && !parse_count(cell));
      if (!cell.empty() && !is_number(cell)) text = cell;
    }
    const bool mostly_numbers = 2 * numbers > row.cells.size();
    if (row.cells.size() == width ? suspect || mostly_numbers : suspect && mostly_numbers) {
      refuse_cell(row, text, " is not a number; if this line is a title, begin it with #");
    }
  }

  /// Columns that are empty throughout are a spreadsheet's margins.
  void choose_columns() {
    const std::size_t width = body_[0].cells.size();
    std::vector<bool> used(width);
    std::set<std::string_view> labels;
    for (const Row& row : body_) {
      if (row.cells.size() != width) {
        for (std::size_t i = labelled_ ? 1 : 0; i < row.cells.size(); ++i) {
          if (!row.cells[i].empty() && !is_number(row.cells[i]))
            refuse_cell(row, row.cells[i], " is not a number");
        }
        refuse_cell(row, row.text, " has ", row.cells.size(), " values, but line ", body_[0].line,
                    " has ", width);
      }
      for (std::size_t i = 0; i < width; ++i) used[i] = used[i] || !row.cells[i].empty();
      // Labels that repeat are the levels of a factor, which must be coded as numbers.
      if (labelled_ && !labels.insert(row.cells[0]).second)
        refuse_cell(row, row.cells[0], " is not a number");
    }
    for (std::size_t i = labelled_ ? 1 : 0; i < width; ++i) {
      if (used[i]) columns_.push_back(i);
    }
    check_first_row_is_data();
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

  /// One mark holds for the whole table. "1,234" alone does not tell which.
  char decimal_mark() const {
    struct Witness {
      const Row* row = nullptr;
      std::string_view cell;
    };
    Witness point, comma, open_point, open_comma;
    bool grouped = false;
    for (const Row& row : body_) {
      for (const std::size_t column : columns_) {
        const std::string_view cell = row.cells[column];
        const bool has_comma = contains(cell, ',');
        if (!has_comma && (point.row != nullptr || !contains(cell, '.'))) continue;
        const bool by_point = number_in(cell, '.').has_value();
        const bool by_comma = number_in(cell, ',').has_value();
        if (!by_point && !by_comma) continue;
        grouped = grouped || (has_comma && contains(cell, '.'));
        Witness& witness = by_point && by_comma ? (has_comma ? open_comma : open_point)
                           : by_point           ? point
                                                : comma;
        if (witness.row == nullptr) witness = {&row, cell};
      }
    }
    const bool commas =
        comma.row != nullptr ||
        (point.row == nullptr && open_comma.row != nullptr && sheet_.decimal_commas);
    const Witness& against = commas ? point : comma;
    const Witness& doubtful = commas ? open_point : open_comma;
    if (against.row != nullptr) {
      refuse_cell(*against.row, against.cell, " has a decimal point, but line ", comma.row->line,
                  " has a decimal comma");
    }
    if (doubtful.row != nullptr && !grouped) {
      refuse_cell(*doubtful.row, doubtful.cell,
                  " may have a decimal mark or a thousands separator; write numbers as 1234.5");
    }
    return commas ? ',' : '.';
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
    if (!header_ || header_->cells.size() != body_[0].cells.size()) return {};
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

  Sheet sheet_;
  Rows& body_;
  TableKind kind_;
  bool labelled_ = false;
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
