// Models beside what a user would write without them, on one thread.
#include <chrono>
#include <cstdio>

#include "mlbpgd/model.hpp"
#include "support/scenes.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

/// In turns, so that a change in the machine's load falls on both alike.
void compare(const char* job, FunctionRef<void()> ours, const char* rival,
             FunctionRef<void()> theirs) {
  std::array<double, 2> least{HUGE_VAL, HUGE_VAL};
  for (std::size_t turn = 0; turn < 14; ++turn) {
    const auto began = std::chrono::steady_clock::now();
    (turn % 2 == 0 ? ours : theirs)();
    const std::chrono::duration<double, std::milli> taken =
        std::chrono::steady_clock::now() - began;
    least[turn % 2] = std::min(least[turn % 2], taken.count());
  }
  std::printf("| %s | %.3g | %s | %.3g | %.2f |\n", job, least[0], rival, least[1],
              least[0] / least[1]);
}

}  // namespace

int main() try {
  const Shape shape{1024, 1024};
  const auto psf = gaussian<float>({15, 15}, 1.5);
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::patches, shape, 1000), psf), 1);
  Array<float> image(shape);
  Options options;
  options.threads = 1;
  options.repair = Repair::none;
  const auto solve = [&](const auto& problem) {
    plan(problem, options)->solve(counts.view(), image.view());
  };

  std::puts("| Job, 1024² | ms | Beside | ms | Ratio |\n|---|---|---|---|---|");
  const auto blur = convolve(unknown<float>(shape), psf.view());
  Deconvolution<float> built_in(shape, psf.view());
  built_in.boundary = Boundary::reflect;
  compare(
      "`Fit{convolve(x, psf)}`", [&] { solve(Fit{blur}); }, "`Deconvolution`",
      [&] { solve(built_in); });

  auto op = plan(blur, options);
  const auto forward = [&](View<const float> in, View<float> out, Context<float> /*context*/) {
    op->forward(in, out);
  };
  const auto adjoint = [&](View<const float> in, View<float> out, Context<float> /*context*/) {
    op->adjoint(in, out);
  };
  const InverseProblem<float> own(shape, shape, forward, adjoint);
  options.iterations = 20;
  const auto on_levels = [&](int levels) {
    options.levels = levels;
    solve(own);
  };
  compare(
      "`InverseProblem`, 20 iterations", [&] { on_levels(0); }, "One level", [&] { on_levels(1); });

  const auto gain = uniform<float>(shape, 1);
  compare(
      "`evaluate(gain * x + 2, y)`",
      [&] {
        evaluate(as_xtensor<2>(gain.view()) * as_xtensor<2>(counts.view()) + 2, image.view());
      },
      "A plain loop",
      [&] {
        for (std::size_t i = 0; i < image.values.size(); ++i)
          image.values[i] = gain.values[i] * counts.values[i] + 2;
      });
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
