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
  if (allows_categories(kind)) find_mixed_columns();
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

/// The 0 among - and +, and the 2E7 among names, by the column's cells up to its first other
/// number.
bool TableBody::holds_levels_like_numbers(std::size_t column) {
  std::set<std::string_view> levels;
  bool has_name = false;
  std::string_view well;
  for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
    const std::string_view cell = row->at(column);
    if (is_number(cell) && cell != "0" && !is_well(cell)) break;
    levels.insert(cell);
    if (!is_number(cell)) {
      has_name =
          has_name || is_well(cell) || (row->has_number() && !cell.empty() && !is_bad_number(cell));
    } else if (is_well(cell)) {
      well = cell;
      // Fortran gives its exponents a sign.
      has_name = has_name || contains(cell, 'D');
    }
  }
  const std::string place = concat("column ", column + 1);
  if (levels.count("0") > 0) {
    if (levels.count("-") == 0 || levels.count("+") == 0) return false;
    if (kind_ == TableKind::factors)
      warnings.push_back(
          place +
          ": -, 0 and + were taken for categories; for a numeric factor, write -1, 0 and 1");
    return true;
  }
  if (well.empty() || !has_name) return false;
  if (kind_ == TableKind::factors)
    warnings.push_back(
        concat(place, ": ", excerpt(well), " was taken for a name, and not for a number"));
  return true;
}

/// Below a header, runs may hold anything: the caller checks the columns that it takes.
void TableBody::find_mixed_columns() {
  const auto first =
      std::find_if(rows.begin(), rows.end(), [](const Row& row) { return row.has_number(); });
  std::size_t width = 0;
  for (const Row& row : rows) width = std::max(width, row.cells.size());
  for (std::size_t column = 0; column < width; ++column) {
    const auto has_word = [&](const Row& row) {
      return !row.at(column).empty() && !is_number(row.at(column));
    };
    const bool is_free = kind_ == TableKind::runs && first != rows.begin() &&
                         std::any_of(first, rows.end(), has_word);
    if (!is_free && !holds_levels_like_numbers(column)) continue;
    text_columns_.insert(column);
    mixed_columns_.insert(column);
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
  // Among names, NA is one too.
  bool is_header = false;
  for (std::size_t i = 0; i < row.cells.size(); ++i)
    is_header = is_header || (!is_text(i) && !row.cells[i].empty() && !is_bad_number(row.cells[i]));
  is_header = is_header && !row.has_number();
  for (std::size_t i = 0; i < row.cells.size(); ++i) {
    const std::string_view cell = row.cells[i];
    if (is_header && cell == "NA") continue;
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

/// `first` is the first row of the body. Row numbers need no name.
bool TableBody::names_every_column(const Row& row, std::size_t first) const {
  const Row& body = rows[first];
  if (row.has_number() || row.cells.size() < std::max<std::size_t>(width_of(body), 2)) return false;
  for (std::size_t i = 1; i < row.cells.size(); ++i) {
    if (row.cells[i].empty() && !body.at(i).empty()) return false;
  }
  return separator != blanks || row.cells.size() == body.cells.size();
}

bool TableBody::is_row_of_units(std::size_t index, std::size_t first) const {
  const Row& row = rows[index];
  if (index == 0 || index + 1 != first || kind_ == TableKind::list || row.has_number() ||
      !names_every_column(rows[index - 1], first))
    return false;
  // Words have no unit, so their column's cell is empty.
  const Row& above = rows[index - 1];
  if (separator != blanks && above.line + 1 == row.line && row.cells.size() < above.cells.size() &&
      is_text(row.cells.size()))
    return true;
  const auto is_entry = [](std::string_view cell) { return !cell.empty() && cell != "-"; };
  const auto units = std::count_if(row.cells.begin(), row.cells.end(), is_unit);
  return 2 * units >= std::count_if(row.cells.begin(), row.cells.end(), is_entry);
}

void TableBody::split_off_heading() {
  const bool words_only =
      allows_categories(kind_) &&
      std::all_of(rows.begin(), rows.end(), [&](const Row& row) { return width_of(row) == 0; });
  const std::size_t first = words_only ? first_row_of_words() : first_row_of_numbers();
  const std::size_t width = width_of(rows[first]);
  bool below_header = false;
  std::vector<const Row*> doubtful;
  const bool has_units = first > 0 && is_row_of_units(first - 1, first);
  const std::size_t headings = first - (has_units ? 1 : 0);
  for (std::size_t i = 0; i < headings; ++i) {
    const Row& row = rows[i];
    check_is_heading(row, width, below_header);
    below_header = below_header || (width > 1 && width_of(row) == width && !has_digit(row));
    const bool is_last = i + 1 == headings;
    const bool numeric =
        row.has_number() || (row.cells.size() == 1 && has_number_among_words(row.text));
    if (is_last ? numeric && !is_numbered_header(row) : has_digit(row)) doubtful.push_back(&row);
  }
  if (!doubtful.empty()) {
    const std::string others =
        doubtful.size() > 1 ? concat(", like ", doubtful.size() - 1, " more") : "";
    warnings.push_back(mention(*doubtful.back()) + " was taken for a heading" + others);
  }
  if (headings > 0) header = rows[headings - 1];
  if (has_units) {
    warnings.push_back(mention(rows[headings]) + " was taken for units, and was left out");
  } else if (first > 1 && allows_categories(kind_) && rows[first - 2].line + 1 == header.line &&
             names_every_column(rows[first - 2], first)) {
    warnings.push_back(
        mention(header) +
        " was taken for the header, and not the line above it; remove the one that is not");
  }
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
      const std::string_view cell = row.cells[i];
      if (!is_text(i) || !is_number(cell)) continue;
      if (mixed_columns_.count(i) > 0 && (kind_ == TableKind::runs || cell == "0" || is_well(cell)))
        continue;
      refuse_cell(row, cell, " is a number, but its column ends in text",
                  allows_categories(kind_) ? "; if it is a category, begin it with a letter" : "");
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
