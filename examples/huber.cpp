// Restores a blurred disc under a penalty of one's own: a smooth Huber function of the differences
// between neighbours, which bends at the measured noise.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <mlbpgd/model.hpp>
#include <random>
#include <vector>

namespace {

double huber(mlbpgd::View<const float> x, mlbpgd::View<float> gradient,
             const mlbpgd::PenaltyContext<float>& context) {
  const double bend = context.deviation;
  std::fill_n(gradient.data(), gradient.size(), 0.0F);
  double total = 0;
  const auto add_pair = [&](std::size_t first, std::size_t second, double spacing) {
    const double slope = (x.data()[second] - x.data()[first]) / spacing;
    const double root = std::sqrt(1 + slope * slope / (bend * bend));
    total += bend * bend * (root - 1);
    const auto pull = static_cast<float>(slope / root / spacing);
    gradient.data()[second] += pull;
    gradient.data()[first] -= pull;
  };
  const std::size_t columns = x.shape()[1];
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (i + columns < x.size()) add_pair(i, i + columns, context.spacing[0]);
    if ((i + 1) % columns != 0) add_pair(i, i + 1, context.spacing[1]);
  }
  return total;
}

double distance(const std::vector<float>& a, const std::vector<float>& b) {
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squares / static_cast<double>(a.size()));
}

}  // namespace

int main() {
  const mlbpgd::Shape shape{96, 96};
  std::vector<float> truth;
  for (int row = 0; row < 96; ++row) {
    for (int column = 0; column < 96; ++column)
      truth.push_back(std::hypot(row - 45, column - 50) < 25 ? 600 : 100);
  }
  const std::vector<float> psf(25, 1);
  const auto camera =
      convolve(mlbpgd::unknown<float>(shape), mlbpgd::View<const float>{psf.data(), {5, 5}});
  std::vector<float> counts(shape.size());
  if (!plan(camera)->forward(mlbpgd::View<const float>{truth.data(), shape},
                             {counts.data(), shape}))
    return 1;
  std::mt19937 random(1);
  for (float& value : counts)
    value = static_cast<float>(std::poisson_distribution<int>(value)(random));

  mlbpgd::Fit problem{camera};
  problem.prior = mlbpgd::Prior<float>::penalty(huber, /*coarse_grids=*/true);
  auto solver = plan(problem);
  if (!solver) return 1;
  std::vector<float> image(shape.size());
  const mlbpgd::Summary summary = solver->solve({counts.data(), shape}, {image.data(), shape});
  std::printf("%s after %.0f units of work; error %.1f -> %.1f\n",
              summary ? to_string(summary.stop) : summary.message(), summary.work,
              distance(counts, truth), distance(image, truth));
  return summary && distance(image, truth) < 0.5 * distance(counts, truth) ? 0 : 1;
}
