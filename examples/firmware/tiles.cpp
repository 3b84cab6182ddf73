// Restores a 640×480 frame in tiles. Neither it nor its image is ever in the RAM as a whole.
#include "firmware.hpp"
#include "lens.hpp"

namespace firmware {
namespace {

constexpr std::size_t rows = 480;
constexpr std::size_t columns = 640;

mlbpgd::Deconvolution<float> problem() {
  return {{rows, columns}, {psf.data(), {psf_side, psf_side}}};
}

mlbpgd::Options options() {
  mlbpgd::Options options = default_options();
  options.memory_budget = workspace_bytes();
  return options;
}

/// Calls board::read or board::write for each row of a tile.
template <class T, class Move>
bool move_rows(const mlbpgd::Index& origin, mlbpgd::View<T> tile, Move move) {
  for (std::size_t row = 0; row < tile.shape()[0]; ++row) {
    const std::size_t first = (origin[0] + row) * columns + origin[1];
    if (!move(first * sizeof(T), &tile(row, 0), tile.shape()[1] * sizeof(T))) return false;
  }
  return true;
}

}  // namespace

std::size_t workspace_bytes() { return std::size_t{256} * 1024; }

mlbpgd::Status run(mlbpgd::Workspace workspace) {
  auto solver = mlbpgd::plan(problem(), options(), workspace);
  if (!solver) return solver.status();
  board::print_cost("plan");

  const mlbpgd::Summary summary = solver->solve_tiles(
      [](const mlbpgd::Index& origin, mlbpgd::View<float> tile) {
        return move_rows(origin, tile, board::read);
      },
      [](const mlbpgd::Index& origin, mlbpgd::View<const float> tile) {
        return move_rows(origin, tile, board::write);
      });
  board::print_cost("frame");
  return summary.status;
}

}  // namespace firmware
