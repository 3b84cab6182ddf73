// A linear model of your own, as an xtensor expression: Poisson inpainting. The detector's gain
// falls towards its corners, and four squares of it are dead.
#include <cmath>
#include <cstdio>
#include <exception>
#include <mlbpgd/mlbpgd.hpp>
#include <mlbpgd/xtensor.hpp>
#include <random>
#include <vector>

int main() try {
  constexpr std::size_t n = 255;
  const mlbpgd::Shape shape{n, n};
  xt::xtensor<float, 2> scene({n, n}), gain({n, n}), counts({n, n}), image({n, n});
  std::mt19937 random(1);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      const float y = static_cast<float>(i) / n - 0.5F;
      const float x = static_cast<float>(j) / n - 0.5F;
      const bool hole = (i + 80) % 128 < 64 && (j + 80) % 128 < 64;
      scene(i, j) = 60 + 40 * std::sin(5 * x) * std::cos(4 * y);
      gain(i, j) = 1 - x * x - y * y;
      const double mean = gain(i, j) * scene(i, j);
      counts(i, j) = hole ? NAN : static_cast<float>(std::poisson_distribution<int>(mean)(random));
    }
  }

  // A is diagonal, so it is its own transpose. Each coarser level sees every other pixel's gain.
  const auto detect = [&](mlbpgd::View<const float> in, mlbpgd::View<float> out, auto context) {
    const std::size_t stride = std::size_t{1} << context.level;
    const auto pixels = [&] { return xt::range(stride - 1, n, stride); };
    mlbpgd::evaluate(xt::view(gain, pixels(), pixels()) * mlbpgd::as_xtensor<2>(in), out);
  };
  mlbpgd::InverseProblem<float> problem(shape, shape, detect, detect);
  problem.coarse_grids = true;
  if (const mlbpgd::Status status = check_adjoint(problem); !status) {
    std::fprintf(stderr, "%s\n", status.message());
    return 1;
  }

  // All levels run to the tolerance; then one level runs until it is as good.
  std::vector<mlbpgd::Summary> runs;
  double error = 0;
  for (const int levels : {0, 1}) {
    mlbpgd::Options options;
    options.smoothing = 10;
    options.levels = levels;
    options.tolerance = runs.empty() ? 1e-5 : 0;
    auto solver = plan(problem, options);
    if (!solver) return std::fprintf(stderr, "%s\n", solver.message()), 1;
    const mlbpgd::Summary run = solver->solve(counts, image, [&](const auto& progress) {
      return runs.empty() || progress.objective > runs[0].objective;
    });
    if (!run) return std::fprintf(stderr, "%s\n", run.message()), 1;
    error = std::fmax(error, std::sqrt(mlbpgd::sum_of(xt::square(image - scene)) / (n * n)));
    std::printf("%zu level(s): objective %.7g after %d iterations, work %.0f, %.3f s\n",
                solver->levels().count, run.objective, run.iterations, run.work, run.seconds);
    runs.push_back(run);
  }
  std::printf("error %.2f counts (root mean square)\n", error);
  return error < 4 ? 0 : 1;
} catch (const std::exception& error) {  // from xtensor; mlbpgd never throws
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
