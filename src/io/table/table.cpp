#include "io/table/table.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>

#include "io/image_file.hpp"
#include "io/limits.hpp"
#include "io/output_file.hpp"
#include "io/refusal.hpp"
#include "io/samples.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {
namespace {

Table npy_table(const std::string& path) {
  Image<double> array = read_image<double>(path);
  if (array.shape.size() > 2)
    refuse("is ", format_shape(array.shape), "; a table has one or two axes");
  Table table{array.shape[0],
              array.values.size() / array.shape[0],
              std::move(array.values),
              {},
              array.warnings};
  for (std::size_t i = 0; i < table.values.size(); ++i) {
    if (!std::isfinite(table.values[i])) {
      refuse("row ", i / table.columns + 1, ": ", table.values[i], " is not a finite number");
    }
  }
  return table;
}

/// Text is read as a stream, so it may come through a pipe.
Table any_table(const std::string& path, TableKind kind) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) refuse_with_errno("cannot be opened");
  std::string bytes;
  std::string piece(piece_bytes, '\0');
  while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get())) {
    bytes.append(piece, 0, count);
    if (starts_with(bytes, "\x93NUMPY")) return npy_table(path);
    if (bytes.size() > max_table_bytes)
      refuse("is larger than the limit for text, ", max_table_bytes, " bytes; use NPY");
  }
  if (std::ferror(file.get()) != 0) refuse_with_errno("cannot be read");
  return parse_table(bytes, kind);
}

/// 0 for NPY.
char separator_for(const std::string& path) {
  const std::string extension = extension_of(path);
  if (extension == ".npy") return 0;
  if (extension == ".csv") return ',';
  if (extension == ".tsv") return '\t';
  if (extension == ".txt" || extension == ".dat" || extension.empty()) return ' ';
  refuse("its extension names no format for a table; use .csv, .tsv, .txt or .npy");
}

std::string quoted_if_needed(const std::string& cell, char separator) {
  const bool plain = cell.find_first_of("\"'\n\t ,;|#%") == std::string::npos;
  if (cell.empty() ? separator != ' ' : plain) return cell;
  std::string text = "\"";
  for (const char letter : cell) text.append(letter == '"' ? 2 : 1, letter);
  return text + '"';
}

/// People read these tables, and 1e+05 is shorter than 100000 but not plainer.
std::string plain_number(double value) {
  const bool whole = value != 0 && std::abs(value) < 1e15 && value == std::floor(value);
  return whole ? concat(static_cast<long long>(value)) : format_number(value);
}

/// number(column) and word(TextColumn) give its cells.
template <class Number, class Word>
std::string line_of(const Table& table, char separator, Number number, Word word) {
  std::string line;
  std::size_t texts = 0;
  for (std::size_t position = 0; position < table.columns + table.texts.size(); ++position) {
    const bool is_text = texts < table.texts.size() && table.texts[texts].position == position;
    line += is_text ? quoted_if_needed(word(table.texts[texts++]), separator)
                    : number(position - texts);
    line += separator;
  }
  line.back() = '\n';
  return line;
}

}  // namespace

Table read_table(const std::string& path, TableKind kind) {
  return naming(path, [&] {
    Table table = any_table(path, kind);
    if (kind == TableKind::list && table.columns > 1) {
      if (table.rows > 1) {
        refuse("has ", table.rows, " rows of ", table.columns,
               " values; a list is one column or one row");
      }
      std::swap(table.rows, table.columns);
      table.names.clear();
      table.texts.clear();
    }
    return table;
  });
}

void write_table(const std::string& path, const Table& table, bool unfinished) {
  const char separator = naming(path, [&] { return separator_for(path); });
  if (separator == 0) {
    Metadata metadata;
    metadata.unfinished = unfinished;
    write_image(path, table.columns == 1 ? Extents{table.rows} : Extents{table.rows, table.columns},
                table.values.data(), metadata);
    return;
  }
  std::string text;
  const auto is_named = [](const TextColumn& column) { return !column.name.empty(); };
  if (!table.names.empty() || std::any_of(table.texts.begin(), table.texts.end(), is_named)) {
    text = line_of(
        table, separator,
        [&](std::size_t i) { return quoted_if_needed(table.names.at(i), separator); },
        [](const TextColumn& column) { return column.name; });
  }
  for (std::size_t row = 0; row < table.rows; ++row) {
    text += line_of(
        table, separator,
        [&](std::size_t i) { return plain_number(table.values[row * table.columns + i]); },
        [&](const TextColumn& column) { return column.cells[row]; });
  }
  write_text(path, unfinished ? concat("# ", unfinished_mark, '\n', text) : text);
}

void check_table_output(const std::string& path, const Inputs& inputs) {
  check_writable(path, inputs);
  naming(path, [&] { separator_for(path); });
}

}  // namespace mlbpgd::io
