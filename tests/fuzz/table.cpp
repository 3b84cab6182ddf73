#include "io/table/table.hpp"

#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "require.hpp"

using namespace mlbpgd::io;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  for (const TableKind kind :
       {TableKind::matrix, TableKind::list, TableKind::factors, TableKind::runs}) {
    try {
      const Table table = parse_table({reinterpret_cast<const char*>(data), size}, kind);
      require(table.rows > 0 && table.values.size() == table.rows * table.columns);
      require(table.columns > 0 || allows_categories(kind));
      for (const TextColumn& text : table.texts) require(text.cells.size() == table.rows);
      require(table.names.empty() || table.names.size() == table.columns);
      for (const double value : table.values) require(std::isfinite(value));
    } catch (const std::runtime_error&) {
      continue;
    }
  }
  return 0;
}
