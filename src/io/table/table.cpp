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
    }
    return table;
  });
}

void write_table(const std::string& path, const Table& table) {
  const char separator = naming(path, [&] { return separator_for(path); });
  if (separator == 0) {
    return write_image(
        path, table.columns == 1 ? Extents{table.rows} : Extents{table.rows, table.columns},
        table.values.data());
  }
  std::string text;
  const auto after = [&](std::size_t i) { return (i + 1) % table.columns == 0 ? '\n' : separator; };
  if (!table.names.empty() && separator == ' ') text = "# ";
  for (std::size_t i = 0; i < table.names.size(); ++i) text += table.names[i] + after(i);
  for (std::size_t i = 0; i < table.values.size(); ++i)
    text += format_number(table.values[i]) + after(i);
  write_text(path, text);
}

void check_table_output(const std::string& path, const std::vector<std::string>& inputs) {
  check_writable(path, inputs);
  naming(path, [&] { separator_for(path); });
}

}  // namespace mlbpgd::io
