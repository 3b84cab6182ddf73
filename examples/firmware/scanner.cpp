// Reconstructs 64×64 slices, each from the line integrals of 72 views over half a turn.
#include "firmware.hpp"

namespace firmware {
namespace {

constexpr std::size_t views = 72;
constexpr std::size_t side = 64;
float sinogram[views * side];
float slice[side * side];

constexpr auto angles = [] {
  std::array<double, views> radians{};
  for (std::size_t view = 0; view < views; ++view) {
    radians[view] = 3.141592653589793 * static_cast<double>(view) / views;
  }
  return radians;
}();

mlbpgd::Tomography<float> problem() { return {{side, side}, {{angles.data(), {views}}, side}}; }

}  // namespace

std::size_t workspace_bytes() { return mlbpgd::workspace_bytes(problem(), default_options()); }

mlbpgd::Status run(mlbpgd::Workspace workspace) {
  auto solver = mlbpgd::plan(problem(), default_options(), workspace);
  if (!solver) return solver.status();
  board::print_cost("plan");

  for (std::size_t i = 0; board::read(i * sizeof sinogram, sinogram, sizeof sinogram); ++i) {
    const mlbpgd::Summary summary = solver->solve({sinogram, {views, side}}, {slice, {side, side}});
    if (!summary) return summary.status;
    board::print_cost("slice");
    if (!board::write(i * sizeof slice, slice, sizeof slice)) return write_failure();
  }
  return {};
}

}  // namespace firmware
