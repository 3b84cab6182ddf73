// Restores a stream of frames with one plan, in memory that the caller owns.
#include <cstdio>
#include <mlbpgd/mlbpgd.hpp>
#include <vector>

int main() {
  const mlbpgd::Shape shape{96, 128};
  const float psf[] = {1, 2, 1, 2, 4, 2, 1, 2, 1};
  const mlbpgd::Deconvolution<float> problem{shape, {psf, {3, 3}}};
  mlbpgd::Options options;
  options.smoothing = 0.001;  // Leave it out, and each frame's noise sets its own.

  std::vector<char> workspace(mlbpgd::workspace_bytes(problem, options));
  auto solver = mlbpgd::plan(problem, options, {workspace.data(), workspace.size()});
  if (!solver) {
    std::fprintf(stderr, "%s\n", solver.message());
    return 1;
  }

  std::vector<float> pixels(shape.size());
  const mlbpgd::View<float> frame{pixels.data(), shape};
  for (std::size_t column = 20; column < 120; column += 20) {
    // In place of a camera: a blurred star that drifts across a dim sky.
    pixels.assign(pixels.size(), 10);
    for (std::size_t i = 0; i < 9; ++i) frame(47 + i / 3, column - 1 + i % 3) += 250 * psf[i];

    const float blurred = frame(48, column);
    const mlbpgd::Summary summary = solver->solve(frame, frame);  // In place; no allocation.
    if (!summary) {
      std::fprintf(stderr, "%s\n", summary.message());
      return 1;
    }
    std::printf("peak %.0f -> %.0f\n", blurred, frame(48, column));
    if (frame(48, column) < 2 * blurred) return 1;
  }
}
