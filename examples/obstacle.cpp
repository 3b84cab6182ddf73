// An objective of your own on a box: a membrane, fixed at its rim, sags onto a dome.
// It minimises Σ ½|∇u|² + load·u over u ≥ dome, on one level and on all.
#include <cmath>
#include <cstdio>
#include <mlbpgd/mlbpgd.hpp>
#include <vector>

namespace {

using Input = mlbpgd::View<const double>;
using Context = mlbpgd::Context<double>;
constexpr double load = 2;

// −Δu on the unit square, for a grid of any size.
double tension(Input u, std::size_t i, std::size_t j) {
  const std::size_t n = u.shape()[0];
  const double around = (i > 0 ? u(i - 1, j) : 0) + (i + 1 < n ? u(i + 1, j) : 0) +
                        (j > 0 ? u(i, j - 1) : 0) + (j + 1 < n ? u(i, j + 1) : 0);
  return (4 * u(i, j) - around) * static_cast<double>((n + 1) * (n + 1));
}

double energy(Input u, Context /*context*/) {
  double total = 0;
  for (std::size_t i = 0; i < u.shape()[0]; ++i) {
    for (std::size_t j = 0; j < u.shape()[1]; ++j) total += u(i, j) * (tension(u, i, j) / 2 + load);
  }
  return total;
}

void force(Input u, mlbpgd::View<double> gradient, Context /*context*/) {
  for (std::size_t i = 0; i < u.shape()[0]; ++i) {
    for (std::size_t j = 0; j < u.shape()[1]; ++j) gradient(i, j) = tension(u, i, j) + load;
  }
}

}  // namespace

int main() {
  constexpr std::size_t n = 255;
  const mlbpgd::Shape shape{n, n};
  std::vector<double> dome;
  for (std::size_t i = 1; i <= n; ++i) {
    for (std::size_t j = 1; j <= n; ++j) {
      const double radius = std::hypot(static_cast<double>(i) / (n + 1) - 0.4,
                                       static_cast<double>(j) / (n + 1) - 0.5);
      dome.push_back(0.2 - 4 * radius * radius);
    }
  }
  mlbpgd::ConvexProblem<double> problem(shape, energy, force);
  problem.constraints.lower_values = {dome.data(), shape};
  problem.coarse_grids = true;  // energy() and force() read the spacing from the shape
  if (const mlbpgd::Status status = check_gradient(problem); !status) {
    std::fprintf(stderr, "%s\n", status.message());
    return 1;
  }

  // All levels run to the tolerance; then one level runs until it is as good.
  std::vector<double> u(shape.size());
  std::vector<mlbpgd::Summary> runs;
  const auto still_behind = [&](const mlbpgd::Progress<double>& progress) {
    return runs.empty() || progress.objective > runs[0].objective;
  };
  for (const int levels : {0, 1}) {
    mlbpgd::Options options;
    options.levels = levels;
    options.tolerance = levels == 0 ? 1e-7 : 0;
    options.iterations = 5000;
    auto solver = plan(problem, options);
    const mlbpgd::Summary run =
        solver ? solver->solve({u.data(), shape}, still_behind) : mlbpgd::Summary{};
    if (!solver || !run) {
      std::fprintf(stderr, "%s\n", solver ? run.message() : solver.message());
      return 1;
    }
    std::printf("%zu level(s): energy %.9g after %d iterations, work %.0f, %.3f s\n",
                solver->levels().count, run.objective, run.iterations, run.work, run.seconds);
    runs.push_back(run);
  }
  return runs[0].work < runs[1].work ? 0 : 1;
}
