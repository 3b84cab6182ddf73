#include "io/table/table_lines.hpp"

#include <algorithm>

#include "io/table/numbers.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

std::string_view strip(std::string_view text, std::string_view front, std::string_view back) {
  text.remove_prefix(std::min(text.find_first_not_of(front), text.size()));
  return text.substr(0, text.find_last_not_of(back) + 1);
}

/// Where the quoted cell that begins at `open` ends; `open` itself if that is no such cell.
std::size_t closing_quote(std::string_view text, std::size_t open) {
  if (text[open] != '"') return open;
  for (std::size_t at = text.find('"', open + 1); at != npos; at = text.find('"', at + 2)) {
    const char next = at + 1 < text.size() ? text[at + 1] : '\n';
    if (next != '"') return contains(",;:|\t \n]", next) ? at : open;
  }
  return open;
}

std::size_t line_length(std::string_view text) {
  const std::size_t first_break = std::min(text.find('\n'), text.size());
  const std::string_view first = text.substr(0, first_break);
  if (!contains(first, '"') || comment_mark_of(trim(first)) > 0) return first_break;
  std::size_t at = 0;
  for (; at < text.size() && text[at] != '\n'; ++at) {
    if (text.substr(at, 3) == " # ") return std::min(text.find('\n', at), text.size());
    if (at == 0 || contains(",;|\t [", text[at - 1])) at = closing_quote(text, at);
  }
  return at;
}

/// Brackets come with what NumPy and MATLAB print, but in a name they are part of it.
std::string_view without_brackets(std::string_view line) {
  const std::string_view code = line.substr(0, line.find(" #"));
  const std::string_view inside = strip(code, " [", " \t],;");
  const bool printed =
      code.find_first_of("[]") != npos && inside.find_first_not_of("0123456789+-.eE,; \t") == npos;
  return printed ? inside : line;
}

std::string_view unquoted(std::string_view cell) {
  const bool paired = cell.size() > 1 && contains("\"'", cell[0]) && cell.back() == cell[0];
  if (paired) return trim(cell.substr(1, cell.size() - 2));
  // Spreadsheets mark a number that was typed as text so.
  return starts_with(cell, "'") && is_number(cell.substr(1)) ? cell.substr(1) : cell;
}

/// Where a comment begins in line[from, end), of the cell at `begin`. A # within a label is none.
std::size_t comment_in(std::string_view line, std::size_t begin, std::size_t from, std::size_t end,
                       char separator) {
  const std::size_t at = line.substr(0, end).find('#', from);
  if (at == npos || at == 0 || !contains(" \t", line[at - 1]) ||
      begins_with_spreadsheet_error(line.substr(at))) {
    return npos;
  }
  const char next = at + 1 < line.size() ? line[at + 1] : ' ';
  if (at == begin) return (separator == blanks ? !is_digit(next) : next == ' ') ? at : npos;
  return from > begin || is_number(trim(line.substr(begin, at - begin))) ? at : npos;
}

}  // namespace

bool Row::has_number() const { return std::any_of(cells.begin(), cells.end(), is_number); }

std::size_t comment_mark_of(std::string_view line) {
  for (const std::string_view mark : {"#", "%", "//", "```"}) {
    if (starts_with(line, mark)) return begins_with_spreadsheet_error(line) ? 0 : mark.size();
  }
  return 0;
}

std::vector<Row> lines_of(std::string_view text) {
  std::vector<Row> rows;
  for (std::size_t number = 1; !text.empty();) {
    const std::string_view whole = text.substr(0, line_length(text));
    text.remove_prefix(std::min(whole.size() + 1, text.size()));
    const std::string_view line = comment_mark_of(trim(whole)) > 0 ? trim(whole)
                                  : whole.size() == 5 && lowercase(whole.substr(0, 4)) == "sep="
                                      ? whole
                                      : strip(without_brackets(whole), " ", " \t,;");
    const bool is_rule = contains(line, "---") && line.find_first_not_of("-+:| \t") == npos;
    if (!is_rule && line.find_first_not_of(" \t,;|\"") != npos) rows.push_back({number, line, {}});
    number += 1 + static_cast<std::size_t>(std::count(whole.begin(), whole.end(), '\n'));
  }
  return rows;
}

std::vector<std::string_view> cells_of(std::string_view line, char separator) {
  const std::string_view padding = separator == '\t' ? " " : " \t";
  const std::string_view separators =
      separator == blanks ? padding : std::string_view(&separator, 1);
  std::vector<std::string_view> cells;
  for (std::size_t begin = line.find_first_not_of(padding); begin != npos;) {
    const std::size_t from = closing_quote(line, begin);
    const std::size_t end = std::min(line.find_first_of(separators, from), line.size());
    const std::size_t comment = comment_in(line, begin, from, end, separator);
    cells.push_back(unquoted(trim(line.substr(begin, std::min(end, comment) - begin))));
    begin = comment == npos ? line.find_first_not_of(padding, end + 1) : npos;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

}  // namespace mlbpgd::io
