#include "io/table/table_cells.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::size_t npos = std::string_view::npos;
/// As a separator, any run of blanks.
constexpr char blanks = ' ';

std::string_view strip(std::string_view text, std::string_view front, std::string_view back) {
  text.remove_prefix(std::min(text.find_first_not_of(front), text.size()));
  return text.substr(0, text.find_last_not_of(back) + 1);
}

/// A spreadsheet's #N/A is a bad value, not a comment.
bool begins_comment(std::string_view text) {
  constexpr std::array<std::string_view, 7> errors{"#N/A",  "#DIV/0", "#VALUE!", "#REF!",
                                                   "#NUM!", "#NAME?", "#NULL!"};
  return starts_with(text, "#") && std::none_of(errors.begin(), errors.end(), [&](auto error) {
           return starts_with(text, error);
         });
}

std::string_view without_comment(std::string_view line) {
  for (const char* opening : {"%", "//", "```"}) {
    if (starts_with(trim(line), opening)) return {};
  }
  for (std::size_t at = line.find('#'); at != npos; at = line.find('#', at + 1)) {
    const bool apart = at == 0 || contains(" \t", line[at - 1]);
    if (apart && begins_comment(line.substr(at))) return line.substr(0, at);
  }
  return line;
}

std::vector<std::string_view> cells_of(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  bool quoted = false;
  for (std::size_t begin = 0, at = 0; at <= line.size(); ++at) {
    if (at < line.size()) {
      if (line[at] == '"') quoted = !quoted;
      const bool separates = line[at] == separator || (separator == blanks && line[at] == '\t');
      if (quoted || !separates) continue;
    }
    if (separator != blanks || at > begin) {
      cells.push_back(strip(line.substr(begin, at - begin), " \t\"'", " \t\"'"));
    }
    begin = at + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// The first separator that leaves numbers and words in the last row. If none does, the row is
/// bad, and the likeliest separator gives the clearest message.
char separator_of(std::string_view last_row) {
  char likeliest = 0;
  for (const char separator : {';', '\t', '|', ',', blanks}) {
    const auto cells = cells_of(last_row, separator);
    if (cells.size() < 2) continue;
    const auto is_cut_wrong = [](std::string_view cell) {
      return cell.find_first_of("+-.0123456789") == 0 && !is_number(cell);
    };
    if (std::any_of(cells.begin(), cells.end(), is_number) &&
        std::none_of(cells.begin(), cells.end(), is_cut_wrong))
      return separator;
    if (likeliest == 0) likeliest = separator;
  }
  return likeliest == 0 ? ',' : likeliest;
}

/// Rows such as "1,5" are two integers in a table, but one number in a list, unless a header
/// names two columns.
bool is_column_of_decimal_commas(const std::vector<Row>& rows, TableKind kind) {
  const auto is_data = [](const Row& row) {
    return number_in(trim(row.text), ',') && !contains(row.text, '.');
  };
  const auto first = std::find_if(rows.begin(), rows.end(), is_data);
  if (rows.end() - first < 2 || !std::all_of(first, rows.end(), is_data)) return false;
  bool always_comma = true;
  bool counting = true;
  bool same_fraction = true;
  bool leading_zero = false;
  const auto start = split(trim(first->text), ',');
  for (auto row = first; row != rows.end(); ++row) {
    const auto parts = split(trim(row->text), ',');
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
  char separator = 0;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (sheet.rows.empty() && line.size() == 5 && lowercase(line.substr(0, 4)) == "sep=") {
      separator = line[4];
      continue;
    }
    // Brackets come with what NumPy and MATLAB print.
    line = strip(without_comment(line), " [", " \t],;");
    if (line.find_first_not_of(" \t,;|\"") != npos) sheet.rows.push_back({number, line, {}});
  }
  if (sheet.rows.empty()) return sheet;
  if (separator == 0) separator = separator_of(sheet.rows.back().text);
  if (separator == ',' && is_column_of_decimal_commas(sheet.rows, kind)) separator = ';';
  sheet.decimal_commas = separator == ';' || separator == blanks;
  for (Row& row : sheet.rows) row.cells = cells_of(row.text, separator);
  const auto empty = [](const Row& row) { return row.cells.empty(); };
  sheet.rows.erase(std::remove_if(sheet.rows.begin(), sheet.rows.end(), empty), sheet.rows.end());
  return sheet;
}

std::optional<double> number_in(std::string_view cell, char mark) {
  const char grouping = mark == '.' ? ',' : '.';
  std::string plain(cell);
  if (contains(cell, grouping)) {
    const std::size_t begin = cell.find_first_of("+-") == 0 ? 1 : 0;
    const std::size_t end = std::min(cell.find(mark), cell.size());
    const auto groups = split(cell.substr(begin, end - begin), grouping);
    const auto is_group = [](std::string_view group) {
      return group.size() == 3 && parse_count(group);
    };
    if (contains(cell.substr(end), grouping) || groups[0].size() > 3 || !parse_count(groups[0]) ||
        groups[0][0] == '0' || !std::all_of(groups.begin() + 1, groups.end(), is_group)) {
      return std::nullopt;
    }
    plain.erase(std::remove(plain.begin(), plain.end(), grouping), plain.end());
  }
  for (char& letter : plain) {
    if (letter == mark) letter = '.';
    if (letter == 'D' || letter == 'd') letter = 'e';  // Fortran's exponent.
  }
  return parse_number(plain);
}

char decimal_mark(const std::vector<Row>& rows, const std::vector<std::size_t>& columns,
                  bool decimal_commas) {
  struct Witness {
    const Row* row = nullptr;
    std::string_view cell;
  };
  Witness point, comma, open_point, open_comma;
  bool grouped = false;
  for (const Row& row : rows) {
    for (const std::size_t column : columns) {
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
  return commas ? ',' : '.';
}

}  // namespace mlbpgd::io
