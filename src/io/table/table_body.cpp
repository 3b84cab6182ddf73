#include "io/table/table_body.hpp"

#include <algorithm>

#include "io/table/numbers.hpp"
#include "io/table/totals.hpp"

namespace mlbpgd::io {
namespace {

/// Whether the cells from `first` on spell 0, 1, 2 ..., as pandas names its columns.
bool counts_up(const Row& row, std::size_t first) {
  for (std::size_t i = first; i < row.cells.size(); ++i) {
    if (parse_count(row.cells[i]) != i - first) return false;
  }
  return true;
}

bool is_numbered_header(const Row& row) { return row.cells[0].empty() && counts_up(row, 1); }

bool has_digit(const Row& row) { return row.text.find_first_of(digits) != std::string_view::npos; }

bool has_number_among_words(std::string_view text) {
  const auto words = split(text, ' ');
  return std::any_of(words.begin(), words.end(), is_number);
}

}  // namespace

TableBody::TableBody(Sheet sheet, TableKind kind)
    : rows(std::move(sheet.rows)),
      separator(sheet.separator),
      warnings(std::move(sheet.warnings)),
      kind_(kind) {
  remove_named_totals(rows, warnings);
  if (rows.empty()) refuse("holds no numbers");
  find_text_columns();
  split_off_heading();
  choose_columns();
  check_first_row_is_data();
  align_header(sheet.last_comment);
}

bool TableBody::holds_counts(std::size_t column) const {
  return std::all_of(rows.begin(), rows.end(),
                     [&](const Row& row) { return parse_count(row.at(column)); });
}

bool TableBody::is_distinct(std::size_t column) const {
  std::set<std::string_view> seen;
  return std::all_of(rows.begin(), rows.end(),
                     [&](const Row& row) { return seen.insert(row.at(column)).second; });
}

bool TableBody::is_quoted(std::size_t column) const {
  return std::all_of(rows.begin(), rows.end(),
                     [&](const Row& row) { return row.is_quoted(row.at(column)); });
}

/// Those whose last two entries are words. A category may look like a bad number, as "-" does.
void TableBody::find_text_columns() {
  const auto has_number = [](const Row& row) { return row.has_number(); };
  const bool words_only =
      allows_categories(kind_) && std::none_of(rows.begin(), rows.end(), has_number);
  std::vector<int> entries;
  for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
    if (!words_only && !row->has_number()) continue;
    entries.resize(std::max(entries.size(), row->cells.size()));
    for (std::size_t i = 0; i < row->cells.size(); ++i) {
      const std::string_view cell = row->cells[i];
      if (cell.empty() || ++entries[i] > 2) continue;
      if (is_number(cell) || (!allows_categories(kind_) && is_bad_number(cell))) {
        text_columns_.erase(i);
      } else if (entries[i] == 1) {
        text_columns_.insert(i);
      }
    }
  }
}

/// Without the text columns at its end, which rows may leave empty.
std::size_t TableBody::width_of(const Row& row) const {
  std::size_t width = row.cells.size();
  while (width > 0 && (is_text(width - 1) || row.cells[width - 1].empty())) --width;
  return width;
}

/// The first cell that should be a number and is something else; empty if there is none.
std::string_view TableBody::stray_text(const Row& row) const {
  for (std::size_t i = 0; i < row.cells.size(); ++i) {
    if (!is_text(i) && !row.cells[i].empty() && !is_number(row.cells[i])) return row.cells[i];
  }
  return {};
}

std::size_t TableBody::first_row_of_numbers() const {
  const auto is_data = [&](const Row& row) { return width_of(row) > 0 && stray_text(row).empty(); };
  auto first = std::find_if(rows.begin(), rows.end(), is_data);
  if (first == rows.end()) {
    const Row& last = rows.back();
    if (last.has_number()) refuse_cell(last, stray_text(last), " is not a number");
    refuse_cell(last, last.text, " is not a row of numbers, nor is any other line");
  }
  if (first + 1 != rows.end() && is_data(first[1]) && is_numbered_header(*first) &&
      !first[1].cells[0].empty())
    ++first;
  return static_cast<std::size_t>(first - rows.begin());
}

/// Among words alone, the first full line is the header, unless all of its words recur below it.
std::size_t TableBody::first_row_of_words() const {
  const std::size_t width = rows.back().cells.size();
  const auto full = std::find_if(rows.begin(), rows.end(), [&](const Row& row) {
    return row.cells.size() + (row.is_quoted(row.cells[0]) && row.cells.size() > 1 ? 1 : 0) >=
           width;
  });
  bool recur = true;
  for (std::size_t i = 0; i < width; ++i) {
    recur = recur && std::any_of(full + 1, rows.end(),
                                 [&](const Row& row) { return row.at(i) == full->at(i); });
  }
  if (full + 1 == rows.end()) refuse("holds no rows below its header");
  return static_cast<std::size_t>(full - rows.begin()) + (recur ? 0 : 1);
}

/// A first row with a typing error must not pass for a header, though "1, x, x^2" is one.
void TableBody::check_is_heading(const Row& row, std::size_t width, bool below_header) const {
  if (is_numbered_header(row) || width == 0) return;
  std::size_t numbers = 0;
  bool suspect = false;
  for (std::size_t i = 0; i < row.cells.size(); ++i) {
    const std::string_view cell = row.cells[i];
    numbers += is_number(cell) ? 1 : 0;
    suspect =
        suspect || (is_bad_number(cell) && !is_text(i)) || (is_number(cell) && !parse_count(cell));
  }
  const bool mostly_numbers = 2 * numbers > width_of(row);
  if (width_of(row) == width ? suspect || mostly_numbers || (below_header && numbers > 0)
                             : suspect && mostly_numbers && width_of(row) > 0) {
    refuse_cell(row, stray_text(row), " is not a number; if this line is a title, begin it with #");
  }
}

void TableBody::split_off_heading() {
  const bool words_only =
      allows_categories(kind_) &&
      std::all_of(rows.begin(), rows.end(), [&](const Row& row) { return width_of(row) == 0; });
  const std::size_t first = words_only ? first_row_of_words() : first_row_of_numbers();
  const std::size_t width = width_of(rows[first]);
  bool below_header = false;
  std::vector<const Row*> doubtful;
  for (std::size_t i = 0; i < first; ++i) {
    const Row& row = rows[i];
    check_is_heading(row, width, below_header);
    below_header = below_header || (width > 1 && width_of(row) == width && !has_digit(row));
    const bool is_last = i + 1 == first;
    const bool numeric =
        row.has_number() || (row.cells.size() == 1 && has_number_among_words(row.text));
    if (is_last ? numeric && !is_numbered_header(row) : has_digit(row)) doubtful.push_back(&row);
  }
  if (!doubtful.empty()) {
    const std::string others =
        doubtful.size() > 1 ? concat(", like ", doubtful.size() - 1, " more") : "";
    warnings.push_back(mention(*doubtful.back()) + " was taken for a heading" + others);
  }
  if (first > 0) header = rows[first - 1];
  rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(first));
}

void TableBody::choose_columns() {
  const std::size_t width = width_of(rows[0]);
  std::vector<bool> used;
  for (const Row& row : rows) {
    const bool awaits_result =
        kind_ == TableKind::runs && has_header() && row.cells.size() <= header.cells.size();
    if (width_of(row) != width && !awaits_result) {
      if (!stray_text(row).empty()) refuse_cell(row, stray_text(row), " is not a number");
      refuse_cell(row, row.text, " has ", width_of(row), " values, but line ", rows[0].line,
                  " has ", width);
    }
    used.resize(std::max(used.size(), row.cells.size()));
    for (std::size_t i = 0; i < row.cells.size(); ++i) {
      used[i] = used[i] || !row.cells[i].empty();
      if (is_text(i) && is_number(row.cells[i]))
        refuse_cell(row, row.cells[i], " is a number, but its column ends in text");
    }
  }
  for (std::size_t i = 0; i < used.size(); ++i) {
    if (used[i]) columns.push_back(i);
  }
}

void TableBody::check_first_row_is_data() const {
  const Row& first = rows[0];
  if (has_header() || rows.size() < 3 || !counts_up(first, 0)) return;
  if (first.cells.size() < 3 && (first.cells.size() > 1 || number_in(rows[1].cells[0], '.') != 0.0))
    return;
  const auto decimals = [](const Row& row) {
    return std::all_of(row.cells.begin(), row.cells.end(),
                       [](std::string_view cell) { return contains(cell, '.'); });
  };
  if (std::all_of(rows.begin() + 1, rows.end(), decimals)) {
    refuse_cell(first, first.text,
                " may be a header or values; remove it, or write it with decimal points");
  }
}

void TableBody::align_header(const Row& comment) {
  const std::size_t width = columns.back() + 1;
  if (!has_header() && allows_categories(kind_) && comment.cells.size() == width &&
      !comment.has_number())
    header = comment;
  if (!has_header()) return;
  // R's write.table() gives the names of the rows no heading at all.
  const std::size_t names = header.cells.size();
  const auto is_full = [&](const Row& row) { return row.cells.size() == width; };
  if (names + 1 == width && std::all_of(rows.begin(), rows.end(), is_full) &&
      (is_quoted(0) || (names > 1 && (is_text(0) ? !is_text(names) : holds_counts(0)))) &&
      (is_text(0) || is_distinct(0))) {
    header.cells.insert(header.cells.begin(), std::string_view());
    return;
  }
  const bool fits = separator == blanks ? width_of(header) == width_of(rows[0]) && names <= width
                                        : names >= width_of(rows[0]);
  if (!fits) header.cells.clear();
}

}  // namespace mlbpgd::io
