#include "mlbpgd/summary.hpp"

#include "core/failure.hpp"

namespace mlbpgd {

const char* to_string(Stop stop) {
  switch (stop) {
    case Stop::converged: return "converged";
    case Stop::iterations: return "iterations";
    case Stop::time: return "time";
    case Stop::cancelled: return "cancelled";
    case Stop::stalled: return "stalled";
  }
  return "unknown";
}

std::array<char, 1024> LevelTable::text() const {
  std::array<char, 1024> out{};
  const auto print = [&](const char* format, auto... values) {
    detail::append(out.data(), out.size(), format, values...);
  };
  std::size_t shared = workspace_bytes;
  print("%-6s %-18s %12s\n", "level", "grid", "bytes");
  for (std::size_t level = 0; level < count; ++level) {
    print("%-6zu %-18s %12zu\n", level, detail::text(rows[level].shape).data(), rows[level].bytes);
    shared -= rows[level].bytes;
  }
  print("%-25s %12zu\n%-25s %12zu\n", "shared", shared, "total", workspace_bytes);
  return out;
}

}  // namespace mlbpgd
