// Tells a table's numbers from its row numbers, labels and categories.
#include <algorithm>
#include <cmath>

#include "io/table/encoding.hpp"
#include "io/table/numbers.hpp"
#include "io/table/table_body.hpp"
#include "io/table/totals.hpp"

namespace mlbpgd::io {
namespace {

/// What pandas, R, Minitab and people call the numbers of their rows, and nothing else.
bool names_row_numbers(std::string_view name) {
  return is_among(lowercase(name), {"id", "no.", "nr", "nr.", "#", "rowid", "rownames", "row.names",
                                    "unnamed: 0", "...1", "stdorder", "runorder"});
}

/// These may as well head a measurement: of nitric oxide, say, or of a run's length.
bool may_name_row_numbers(std::string_view name) {
  return is_among(lowercase(name), {"index", "no", "row", "run", "obs"});
}

class Reader {
 public:
  Reader(std::string_view bytes, TableKind kind)
      : text_(bytes), body_(cut_into_cells(text_.ascii(), kind), kind), kind_(kind) {
    table_.warnings = body_.warnings;
    for (const std::size_t column : body_.columns) {
      if (!body_.is_text(column) && !holds_row_numbers(column) && !awaits_results(column))
        numeric_.push_back(column);
    }
    read_numbers();
    remove_total();
    for (std::size_t position = 0; position < body_.columns.size(); ++position) {
      const std::size_t column = body_.columns[position];
      if (!std::binary_search(numeric_.begin(), numeric_.end(), column))
        read_text(column, position);
    }
    const auto is_factor = [](const TextColumn& text) { return text.holds_categories; };
    if (kind == TableKind::runs) return;
    if (numeric_.empty() && std::none_of(table_.texts.begin(), table_.texts.end(), is_factor))
      refuse("holds only labels and row numbers");
    doubt_row_numbers();
    doubt_codes();
  }

  Table take() { return std::move(table_); }

 private:
  std::string spelling(const Row& row, std::string_view cell) const {
    std::string text = text_.spelling(cell);
    if (!row.is_quoted(cell)) return text;
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
      plain += text[at];
      if (text.compare(at, 2, "\"\"") == 0) ++at;
    }
    return plain;
  }

  std::string describe(std::size_t column) const {
    const std::string_view name = body_.name_of(column);
    return concat("column ", column + 1, name.empty() ? "" : " (" + excerpt(name) + ")");
  }

  bool counts_rows(std::size_t column) const {
    const auto first = number_in(body_.rows[0].at(column), '.');
    if (first != 0.0 && first != 1.0) return false;
    double next = first.value_or(0);
    return std::all_of(body_.rows.begin(), body_.rows.end(),
                       [&](const Row& row) { return number_in(row.at(column), '.') == next++; });
  }

  /// By its whole numbers, under a name that may be theirs.
  bool numbers_rows(std::size_t column) const {
    std::vector<std::size_t> counts;
    counts.reserve(body_.rows.size());
    for (const Row& row : body_.rows) counts.push_back(parse_count(row.at(column)).value_or(0));
    const auto [least, most] = std::minmax_element(counts.begin(), counts.end());
    const bool is_gapless = *least <= 1 && *most - *least + 1 == counts.size();
    const auto is_numeric = [&](std::size_t other) { return !body_.is_text(other); };
    const bool is_first =
        column == *std::find_if(body_.columns.begin(), body_.columns.end(), is_numeric);
    if (body_.name_of(column) == "NO") return is_first && is_gapless;
    // Rows may have been filtered out, or shuffled.
    if (is_first) return is_gapless || std::is_sorted(counts.begin(), counts.end());
    return is_gapless && kind_ != TableKind::matrix;
  }

  /// R quotes the names of its rows, and not its numbers.
  bool is_quoted_alone(std::size_t column) const {
    const Row& row = body_.rows[0];
    const auto is_bare = [&](std::string_view cell) {
      return is_number(cell) && !row.is_quoted(cell);
    };
    return body_.is_quoted(column) && std::any_of(row.cells.begin(), row.cells.end(), is_bare);
  }

  /// Whole numbers may as well be data, so something else must show that they name the rows.
  bool holds_row_numbers(std::size_t column) const {
    if (body_.columns.size() < 2) return false;
    const std::string_view name = body_.name_of(column);
    if ((names_row_numbers(name) || may_name_row_numbers(name)) && body_.rows.size() > 1) {
      return body_.holds_counts(column) && body_.is_distinct(column) &&
             (names_row_numbers(name) || numbers_rows(column));
    }
    const auto is_numeric = [&](std::size_t other) {
      return other != column && !body_.is_text(other);
    };
    if (column != body_.columns[0]) return false;
    if (kind_ == TableKind::list && body_.rows.size() > 1 && counts_rows(column))
      return std::any_of(body_.columns.begin(), body_.columns.end(), is_numeric);
    if (!name.empty()) return false;
    if (!body_.has_header())
      return is_quoted_alone(column) && body_.holds_counts(column) && body_.is_distinct(column);
    const auto differs = [&](const Row& row) { return row.at(column) != body_.rows[0].at(column); };
    return is_quoted_alone(column) || (body_.holds_counts(column) &&
                                       std::any_of(body_.rows.begin(), body_.rows.end(), differs));
  }

  /// A response that has not been measured for every run, or not with success.
  bool awaits_results(std::size_t column) const {
    const auto is_blank = [&](const Row& row) {
      return !is_number(row.at(column)) ||
             is_among(lowercase(row.at(column)), {"nan", "inf", "-inf"});
    };
    return kind_ == TableKind::runs && body_.has_header() &&
           std::any_of(body_.rows.begin(), body_.rows.end(), is_blank);
  }

  void read_numbers() {
    table_.rows = body_.rows.size();
    table_.columns = numeric_.size();
    const char mark = decimal_mark(body_.rows, numeric_, body_.separator, table_.warnings);
    for (const Row& row : body_.rows) {
      for (const std::size_t column : numeric_) {
        const std::string_view cell = row.at(column);
        if (cell.empty()) refuse_cell(row, row.text, " has no value in column ", column + 1);
        const auto value = number_in(cell, mark);
        if (!value) refuse_cell(row, cell, " is not a number");
        if (!std::isfinite(*value)) refuse_cell(row, cell, " is not a finite number");
        table_.values.push_back(*value);
      }
    }
    if (!body_.has_header()) return;
    for (const std::size_t column : numeric_)
      table_.names.push_back(spelling(body_.header, body_.name_of(column)));
  }

  void remove_total() {
    const LastRow last = judge_last_row(table_);
    if (last == LastRow::ordinary) return;
    table_.warnings.push_back(
        mention(body_.rows.back()) + " is the sum of the rows above it, " +
        (last == LastRow::total ? "and was left out" : "but was kept; remove it if it is a total"));
    if (last != LastRow::total) return;
    body_.rows.pop_back();
    table_.values.resize(--table_.rows * table_.columns);
  }

  /// Words that recur are a factor's levels; others are labels, and a few here and there are notes.
  bool holds_categories(std::size_t column, const std::vector<std::string>& cells) const {
    const std::set<std::string> words(cells.begin(), cells.end());
    const auto empty = static_cast<std::size_t>(std::count(cells.begin(), cells.end(), ""));
    if (kind_ == TableKind::matrix && words.size() > 1 && 2 * words.size() <= cells.size() &&
        empty == 0) {
      refuse_cell(body_.rows[0], body_.rows[0].at(column),
                  " is not a number; give --model for a factor's levels, or remove the column");
    }
    if (kind_ != TableKind::factors || 2 * empty >= cells.size()) return false;
    const auto is_other_text = [&](std::size_t other) {
      return other != column && body_.is_text(other);
    };
    const bool alone =
        numeric_.empty() && std::none_of(body_.columns.begin(), body_.columns.end(), is_other_text);
    if (words.size() - words.count("") == cells.size() - empty && !alone) return false;
    for (const Row& row : body_.rows) {
      const std::string_view cell = row.at(column);
      if (cell.empty() || (is_missing(cell) && !row.is_quoted(cell))) {
        refuse_cell(row, row.text, " has no value in column ", column + 1,
                    cell.empty() ? "" : "; if " + excerpt(cell) + " is a category, quote it");
      }
    }
    return true;
  }

  void read_text(std::size_t column, std::size_t position) {
    TextColumn text{position, spelling(body_.header, body_.name_of(column)), {}, false};
    for (const Row& row : body_.rows) text.cells.push_back(spelling(row, row.at(column)));
    text.holds_categories = body_.is_text(column) && holds_categories(column, text.cells);
    if (!text.holds_categories && kind_ != TableKind::runs) {
      const char* contents = !body_.is_text(column)        ? "row numbers"
                             : kind_ == TableKind::factors ? "labels or notes"
                                                           : "text";
      table_.warnings.push_back(concat(describe(column), " holds ", contents, " and was left out",
                                       kind_ == TableKind::factors ? " of the model" : ""));
    }
    table_.texts.push_back(std::move(text));
  }

  /// Under an unknown name, or none.
  bool may_begin_with_row_numbers() const {
    if (table_.rows < 4) return false;
    const std::size_t column = numeric_[0];
    // R calls a column without a heading X, or V1, when it reads a table again.
    bool rises =
        is_among(body_.name_of(column), {"", "X", "X.1", "V1"}) && body_.holds_counts(column);
    for (std::size_t i = table_.columns; rises && i < table_.values.size(); i += table_.columns)
      rises = table_.values[i] > table_.values[i - table_.columns];
    return rises || counts_rows(column);
  }

  void doubt_row_numbers() {
    if (kind_ == TableKind::list || body_.columns.size() < 2) return;
    for (const std::size_t column : numeric_) {
      if ((column == numeric_[0] && may_begin_with_row_numbers()) ||
          (may_name_row_numbers(body_.name_of(column)) && body_.holds_counts(column) &&
           body_.is_distinct(column))) {
        table_.warnings.push_back(describe(column) +
                                  " was taken for data; if it numbers the rows, name it 'id'");
      }
    }
  }

  /// Columns of nothing but 2E7 and the like, or with a 007.
  void doubt_codes() {
    if (kind_ == TableKind::list) return;
    for (const std::size_t column : numeric_) {
      const auto names_well = [&](const Row& row) { return is_well(row.at(column)); };
      const auto is_padded = [&](const Row& row) {
        const std::string_view cell = row.at(column);
        return cell.size() > 1 && cell[0] == '0' && parse_count(cell);
      };
      const auto example = std::all_of(body_.rows.begin(), body_.rows.end(), names_well)
                               ? body_.rows.begin()
                               : std::find_if(body_.rows.begin(), body_.rows.end(), is_padded);
      if (example == body_.rows.end()) continue;
      table_.warnings.push_back(concat(describe(column), " was taken for numbers; if ",
                                       excerpt(example->at(column)),
                                       " is a name, begin each with a letter"));
    }
  }

  PlainText text_;
  TableBody body_;
  TableKind kind_;
  std::vector<std::size_t> numeric_;
  Table table_;
};

}  // namespace

Table parse_table(std::string_view bytes, TableKind kind) {
  if (starts_with(bytes, "PK\3\4") || starts_with(bytes, "\xd0\xcf\x11\xe0")) {
    refuse("is a workbook or an archive; save the table as CSV or NPY");
  }
  return Reader(bytes, kind).take();
}

}  // namespace mlbpgd::io
