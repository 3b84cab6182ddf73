#include "io/table/totals.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

namespace mlbpgd::io {
namespace {

/// In lower case, without punctuation and accented letters. Empty for a cell with digits.
std::string letters_of(std::string_view cell) {
  if (cell.find_first_of(digits) != std::string_view::npos) return {};
  const std::string lower = lowercase(cell);
  std::string letters;
  std::copy_if(lower.begin(), lower.end(), std::back_inserter(letters),
               [](char letter) { return letter >= 'a' && letter <= 'z'; });
  return letters;
}

bool names_a_sum(std::string_view word) {
  return is_among(word, {"total", "totals", "grandtotal", "subtotal", "totale", "totaal", "totaux",
                         "totalgnral", "sum", "summe", "somme", "somma", "suma", "soma", "gesamt",
                         "gesamtergebnis"});
}

bool names_a_statistic(std::string_view word) {
  return is_among(word, {"mean", "average", "avg", "median", "sd", "std", "stdev", "stddev",
                         "count", "mittelwert", "moyenne"});
}

}  // namespace

void remove_named_totals(std::vector<Row>& rows, std::vector<std::string>& warnings) {
  // A word that recurs in its column is a category, as in "partial" and "total".
  std::map<std::pair<std::size_t, std::string>, std::size_t> uses;
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < row.cells.size(); ++column) {
      const std::string word = letters_of(row.cells[column]);
      if ((names_a_sum(word) || names_a_statistic(word)) && row.has_number())
        ++uses[{column, word}];
    }
  }
  bool at_end = true;
  for (auto row = rows.rbegin(); row != rows.rend() && !uses.empty(); ++row) {
    bool sums_up = false;
    for (std::size_t column = 0; column < row->cells.size(); ++column) {
      const std::string word = letters_of(row->cells[column]);
      const auto use = uses.find({column, word});
      if (use == uses.end() || (use->second > 1 && word != "subtotal")) continue;
      sums_up = sums_up || ((at_end || names_a_sum(word)) && row->has_number());
    }
    at_end = at_end && sums_up;
    if (!sums_up) continue;
    warnings.push_back(mention(*row) + " was taken to sum up other rows, and was left out");
    row->cells.clear();
  }
  rows.erase(
      std::remove_if(rows.begin(), rows.end(), [](const Row& row) { return row.cells.empty(); }),
      rows.end());
}

LastRow judge_last_row(const Table& table) {
  if (table.rows < 4 || table.columns < 2) return LastRow::ordinary;
  // Spreadsheets save the digits that they show.
  constexpr double rounding = 1e-3;
  const std::size_t last = table.rows - 1;
  bool beyond_all = false;
  bool constant_column = false;
  for (std::size_t column = 0; column < table.columns; ++column) {
    const auto value = [&](std::size_t row) { return table.values[row * table.columns + column]; };
    double sum = 0;
    double size = 0;
    double largest = 0;
    bool constant = value(0) != 0;
    for (std::size_t row = 0; row < last; ++row) {
      sum += value(row);
      size += std::abs(value(row));
      largest = std::max(largest, std::abs(value(row)));
      constant = constant && value(row) == value(0);
    }
    if (std::abs(value(last) - sum) > rounding * size) return LastRow::ordinary;
    beyond_all = beyond_all || std::abs(value(last)) > largest;
    constant_column = constant_column || constant;
  }
  return constant_column ? LastRow::total : beyond_all ? LastRow::maybe_total : LastRow::ordinary;
}

}  // namespace mlbpgd::io
