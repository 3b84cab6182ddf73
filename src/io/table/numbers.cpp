#include "io/table/numbers.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "io/text.hpp"

namespace mlbpgd::io {

std::optional<double> number_in(std::string_view cell, char mark) {
  std::string plain(cell);
  const auto is_grouping = [other = mark == '.' ? ',' : '.'](char letter) {
    return letter == other || letter == ' ' || letter == '\'';
  };
  if (const auto at = std::find_if(cell.begin(), cell.end(), is_grouping); at != cell.end()) {
    const char grouping = *at;
    const std::size_t begin = cell.find_first_of("+-") == 0 ? 1 : 0;
    const std::size_t end = std::min(cell.find(mark), cell.size());
    const auto groups = split(cell.substr(begin, end - begin), grouping);
    const auto is_group = [](std::string_view group) {
      return group.size() == 3 && parse_count(group);
    };
    if (std::any_of(cell.begin() + end, cell.end(), is_grouping) || groups[0].size() > 3 ||
        !parse_count(groups[0]) || groups[0][0] == '0' ||
        !std::all_of(groups.begin() + 1, groups.end(), is_group)) {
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

bool begins_with_spreadsheet_error(std::string_view text) {
  // In English, German and French.
  constexpr std::array<std::string_view, 13> errors{
      "#N/A", "#DIV/0", "#VALUE!", "#REF!",   "#NUM!",    "#NAME?",  "#NULL!",
      "#NV",  "#WERT!", "#ZAHL!",  "#BEZUG!", "#VALEUR!", "#NOMBRE!"};
  return std::any_of(errors.begin(), errors.end(),
                     [&](std::string_view error) { return starts_with(text, error); });
}

bool is_missing(std::string_view cell) {
  if (cell == "Na") return false;  // Sodium.
  return is_among(lowercase(cell), {"na", "n/a", "<na>", "null"}) ||
         begins_with_spreadsheet_error(cell);
}

bool is_well(std::string_view cell) {
  const std::size_t row = cell.find_first_not_of(digits);
  // The largest common plates have 16 rows and 24 columns.
  return row != npos && row > 0 && cell[row] >= 'A' && cell[row] <= 'P' &&
         parse_count(cell.substr(row + 1)).value_or(SIZE_MAX) <= 24;
}

bool is_unit(std::string_view cell) {
  if (cell.empty() || is_missing(cell)) return false;
  if (contains("[(%", cell[0]) || contains(cell, '/')) return true;
  // PlainText has '?' for the signs of degree and micro.
  return is_among(cell,
                  {"C", "F", "K", "s", "h", "d", "g", "l", "L", "m", "M", "N", "V", "W", "?"}) ||
         is_among(lowercase(cell),
                  {"?c",   "?f",  "degc", "deg", "rad",  "ms",  "sec",  "min", "hr",  "hours",
                   "days", "kg",  "mg",   "ug",  "?g",   "ml",  "ul",   "?l",  "cm",  "mm",
                   "um",   "?m",  "nm",   "mol", "mmol", "bar", "mbar", "pa",  "kpa", "mpa",
                   "psi",  "atm", "rpm",  "hz",  "ppm",  "kv",  "mv",   "ma",  "kw",  "wt%"});
}

bool is_bad_number(std::string_view cell) {
  if (cell.empty() || is_number(cell)) return false;
  if (is_missing(cell) || is_among(lowercase(cell), {"none", "-"})) return true;
  if (cell[0] == '#') return cell.size() > 3 && contains("#!?", cell.back());
  const auto twice = [&](char mark) { return std::count(cell.begin(), cell.end(), mark) == 2; };
  if (cell.size() >= 8 && is_digit(cell[0]) && (twice('-') || twice('/'))) return false;  // A date.
  const auto letters =
      std::count_if(cell.begin(), cell.end(), [](char letter) { return letter >= 'A'; });
  const auto numerals = std::count_if(cell.begin(), cell.end(), is_digit);
  const bool begins_like_one = is_digit(cell[0]) || contains("+-.", cell[0]);
  return begins_like_one ? numerals > 0 && letters <= 2 && !contains(cell, ' ')
                         : letters <= 1 && contains(cell, '.') && numerals > 0;
}

}  // namespace mlbpgd::io
