#include "io/table/table_cells.hpp"

#include <algorithm>
#include <optional>
#include <tuple>

#include "io/table/numbers.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

/// Numbers with a separator still between them, as "5 2" is when "1,5 2,5" is cut at its commas.
bool is_cut_wrong(const Row& row, std::string_view cell, char separator) {
  if (row.is_quoted(cell) || cell.find_first_of(" \t,;|") == npos) return false;
  if (is_number(cell)) return separator == ',';
  return cell.find_first_not_of("0123456789+-.eE' \t,;|") == npos;
}

/// The separator that cuts the most rows like the last, and that into numbers and words. If none
/// does, the row is bad, and the likeliest separator gives the clearest message.
char separator_of(const std::vector<Row>& rows) {
  constexpr std::size_t rows_at_each_end = 8;
  char best = ',';
  std::optional<std::tuple<bool, std::size_t, bool>> best_merit;
  for (const char separator : {';', '\t', '|', ',', blanks}) {
    Row last = rows.back();
    last.cells = cells_of(last.text, separator);
    if (last.cells.size() < 2) continue;
    const bool clean =
        std::none_of(last.cells.begin(), last.cells.end(),
                     [&](std::string_view cell) { return is_cut_wrong(last, cell, separator); });
    std::size_t alike = 0;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (i >= rows_at_each_end && i + rows_at_each_end < rows.size()) continue;
      // A header may lack the name of the first column, and a row its note.
      const std::size_t count = cells_of(rows[i].text, separator).size();
      if (count > 1 && count + 1 >= last.cells.size() && count <= last.cells.size() + 1) ++alike;
    }
    const std::tuple merit{clean, alike, clean && last.has_number() && separator != blanks};
    if (best_merit && merit <= *best_merit) continue;
    best = separator;
    best_merit = merit;
  }
  return best;
}

/// Whether they have as many cells, and numbers in the same ones. A header matches any row.
bool is_like(const Row& row, const Row& model) {
  if (!model.has_number()) return row.cells.size() == model.cells.size();
  for (std::size_t i = 0; i < std::max(row.cells.size(), model.cells.size()); ++i) {
    if (is_number(row.at(i)) != is_number(model.at(i))) return false;
  }
  return true;
}

/// Whether a line's mark is part of its label, as in "#1 control" among "A" and "B". It is not in
/// "#C" there, nor in "#10 mg" among "5 mg": those are rows that were commented out.
bool is_marked_label(const Row& row, const Row& model, char separator) {
  const std::string_view rest = row.text.substr(1);
  if (!contains("#%", row.text[0]) || trim(rest).empty()) return false;
  const bool is_attached = !contains(" \t#%", rest[0]);
  const bool is_numbered =
      row.text[0] == '#' && is_digit(trim(rest)[0]) && (is_attached || separator != blanks);
  const bool all_are_marked =
      comment_mark_of(model.text) > 0 || (row.has_number() && !model.has_number());
  return all_are_marked ? is_attached || is_numbered : is_numbered && !is_digit(model.text[0]);
}

/// A marked line is a row if it is like the others, and the mark is part of its label.
void sort_out_comments(std::vector<Row> marked, Sheet& sheet) {
  if (marked.empty()) return;
  Row model = sheet.rows.empty() ? marked.back() : sheet.rows.back();
  model.cells = cells_of(model.text, sheet.separator);
  const std::size_t first_line = sheet.rows.empty() ? 0 : sheet.rows[0].line;
  const auto plain_rows = static_cast<std::ptrdiff_t>(sheet.rows.size());
  std::vector<std::string> doubts[2];
  for (Row& row : marked) {
    const std::string_view rest = row.text.substr(comment_mark_of(row.text));
    row.cells = cells_of(row.text, sheet.separator);
    const bool alike =
        row.cells.size() > 1 && is_like(row, model) && (row.has_number() || row.line > first_line);
    const bool numbers_column = row.at(0) == "#" && sheet.separator != blanks &&
                                row.line < first_line && row.cells.size() == model.cells.size();
    if (numbers_column || (alike && is_marked_label(row, model, sheet.separator))) {
      if (!numbers_column)
        doubts[0].push_back(mention(row) + " was taken for a row, not for a comment");
      sheet.rows.push_back(std::move(row));
      continue;
    }
    row.cells = cells_of(rest, sheet.separator);
    if (alike || (row.has_number() && is_like(row, model)))
      doubts[1].push_back(mention(row) + " looks like a row, but is a comment");
    if (row.line < first_line) sheet.last_comment = std::move(row);
  }
  for (const std::vector<std::string>& kind : doubts) {
    if (kind.empty()) continue;
    sheet.warnings.push_back(kind[0] +
                             (kind.size() > 1 ? concat(", like ", kind.size() - 1, " more") : ""));
  }
  std::inplace_merge(sheet.rows.begin(), sheet.rows.begin() + plain_rows, sheet.rows.end(),
                     [](const Row& a, const Row& b) { return a.line < b.line; });
}

/// As "Drug A" is under the heading "treatment".
bool is_column_of_phrases(const std::vector<Row>& rows) {
  if (rows.empty() || cells_of(rows[0].text, blanks).size() > 1) return false;
  const auto words = cells_of(rows.back().text, blanks);
  return !contains(rows.back().text, '"') && std::none_of(words.begin(), words.end(), is_number);
}

std::string_view uncommented(const Row& row) {
  return trim(row.text.substr(0, row.text.find(" #")));
}

/// Rows such as "1,5" are two integers in a table, but one number in a list, unless a header
/// names two columns.
bool is_column_of_decimal_commas(const std::vector<Row>& rows, TableKind kind) {
  const auto is_data = [](const Row& row) {
    const std::string_view text = uncommented(row);
    return number_in(text, ',') && text.find_first_of(". ") == npos;
  };
  const auto first = std::find_if(rows.begin(), rows.end(), is_data);
  if (rows.end() - first < 2 || !std::all_of(first, rows.end(), is_data)) return false;
  bool always_comma = true;
  bool counting = true;
  bool same_fraction = true;
  bool leading_zero = false;
  const auto start = split(uncommented(*first), ',');
  for (auto row = first; row != rows.end(); ++row) {
    const auto parts = split(uncommented(*row), ',');
    always_comma = always_comma && parts.size() == 2;
    leading_zero = leading_zero || (parts.size() == 2 && parts[1].size() > 1 &&
                                    parts[1][0] == '0' && is_digit(parts[1][1]));
    counting = counting && parse_count(parts[0]) == parse_count(start[0]).value_or(0) +
                                                        static_cast<std::size_t>(row - first);
    same_fraction = same_fraction && parts.back() == start.back();
  }
  if (leading_zero) return true;
  if (kind != TableKind::list) return false;
  if (!always_comma) return true;
  if (first != rows.begin()) return cells_of(first[-1].text, ',').size() != 2;
  if (counting && !same_fraction) {
    refuse("line ", rows.back().line, ": ", excerpt(rows.back().text),
           " is either one number or an index and a number; use decimal points, or add a header");
  }
  return true;
}

}  // namespace

Sheet cut_into_cells(std::string_view text, TableKind kind) {
  Sheet sheet;
  std::vector<Row> marked;
  std::optional<char> stated;
  for (Row& row : lines_of(text)) {
    if (sheet.rows.empty() && row.text.size() == 5 && lowercase(row.text.substr(0, 4)) == "sep=") {
      stated = row.text[4];
    } else {
      (comment_mark_of(row.text) > 0 ? marked : sheet.rows).push_back(std::move(row));
    }
  }
  if (sheet.rows.empty() && marked.empty()) return sheet;
  sheet.separator = stated ? *stated : separator_of(sheet.rows.empty() ? marked : sheet.rows);
  if (sheet.separator == ',' && is_column_of_decimal_commas(sheet.rows, kind))
    sheet.separator = ';';
  if (!stated && sheet.separator == blanks && allows_categories(kind) &&
      is_column_of_phrases(sheet.rows))
    sheet.separator = ',';
  sort_out_comments(std::move(marked), sheet);
  for (Row& row : sheet.rows) row.cells = cells_of(row.text, sheet.separator);
  const auto empty = [](const Row& row) { return row.cells.empty(); };
  sheet.rows.erase(std::remove_if(sheet.rows.begin(), sheet.rows.end(), empty), sheet.rows.end());
  return sheet;
}

char decimal_mark(const std::vector<Row>& rows, const std::vector<std::size_t>& columns,
                  char separator, std::vector<std::string>& warnings) {
  // Between these, a comma within a number can only be its decimal mark.
  const bool decimal_commas = separator == ';' || separator == blanks;
  struct Witness {
    const Row* row = nullptr;
    std::string_view cell;
  };
  Witness point, comma, open_point, open_comma;
  bool grouped = false;
  for (const Row& row : rows) {
    for (const std::size_t column : columns) {
      const std::string_view cell = row.at(column);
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
      comma.row != nullptr || (point.row == nullptr && open_comma.row != nullptr && decimal_commas);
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
  if (!commas && point.row == nullptr && open_point.row != nullptr) {
    const auto is_mixed = [&](std::size_t column) {
      const auto has_point = [&](const Row& row) { return contains(row.at(column), '.'); };
      return std::any_of(rows.begin(), rows.end(), has_point) &&
             !std::all_of(rows.begin(), rows.end(), has_point);
    };
    // A program that prints three decimals prints them throughout, and seldom between semicolons.
    if (separator == ';' || std::any_of(columns.begin(), columns.end(), is_mixed)) {
      warnings.push_back(
          concat("line ", open_point.row->line, ": ", excerpt(open_point.cell),
                 " was taken to have a decimal point; if that groups thousands, remove it"));
    }
  }
  return commas ? ',' : '.';
}

}  // namespace mlbpgd::io
