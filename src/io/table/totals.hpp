// Rows that sum up a table's other rows.
#pragma once

#include <string>
#include <vector>

#include "io/table/table.hpp"
#include "io/table/table_lines.hpp"

namespace mlbpgd::io {

/// Removes rows of numbers that are labelled as a total or, at the end, as a mean or the like.
void remove_named_totals(std::vector<Row>& rows, std::vector<std::string>& warnings);

enum class LastRow {
  ordinary,
  /// The sum of the others, which a candidate may well be.
  maybe_total,
  /// Also the sum of a column that is constant above it, such as the intercept.
  total,
};

LastRow judge_last_row(const Table& table);

}  // namespace mlbpgd::io
