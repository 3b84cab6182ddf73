// Restores a stream of 128×128 frames, each whole and in place.
#include "firmware.hpp"
#include "lens.hpp"

namespace firmware {
namespace {

constexpr std::size_t side = 128;
float pixels[side * side];

mlbpgd::Deconvolution<float> problem() {
  return {{side, side}, {psf.data(), {psf_side, psf_side}}};
}

}  // namespace

std::size_t workspace_bytes() { return mlbpgd::workspace_bytes(problem(), default_options()); }

mlbpgd::Status run(mlbpgd::Workspace workspace) {
  auto solver = mlbpgd::plan(problem(), default_options(), workspace);
  if (!solver) return solver.status();
  board::print_cost("plan");

  const mlbpgd::View<float> frame{pixels, {side, side}};
  for (std::size_t offset = 0; board::read(offset, pixels, sizeof pixels);
       offset += sizeof pixels) {
    const mlbpgd::Summary summary = solver->solve(frame, frame);
    if (!summary) return summary.status;
    board::print_cost("frame");
    if (!board::write(offset, pixels, sizeof pixels)) return write_failure();
  }
  return {};
}

}  // namespace firmware
