#include "io/table_cells.hpp"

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
  if (starts_with(trim(line), "%") || starts_with(trim(line), "//")) return {};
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

/// The first separator that leaves numbers in the last row, whose first cell may be a label. If
/// none does, the row is bad, and the likeliest separator gives the clearest message.
char separator_of(std::string_view last_row) {
  char likeliest = 0;
  for (const char separator : {';', '\t', '|', ',', blanks}) {
    const auto cells = cells_of(last_row, separator);
    if (cells.size() < 2) continue;
    const auto fine = [](std::string_view cell) { return cell.empty() || is_number(cell); };
    const bool label = cells[0].find_first_of(digits) != 0 && cells[0].find_first_of("+-.") != 0;
    if ((label || fine(cells[0])) && std::all_of(cells.begin() + 1, cells.end(), fine))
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

}  // namespace mlbpgd::io
