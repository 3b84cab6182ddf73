#include "model/spectrum/width_fit.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// However many samples a ring has, photographs stray from a power law by about a tenth.
constexpr double scene_variance = 0.01;

}  // namespace

double fade_in(double value, double from, double to) {
  const double share = (value - from) / (to - from);
  return share > 0 ? std::min(share, 1.0) : 0;
}

void SceneBand::add(const Ring& ring, double noise, double weight) {
  if (ring.samples == 0) return;
  fading = ring.power > noise ? std::min(fading, weight) : 0;
  if (fading == 0) return;
  const double ratio = ring.power / (ring.power - noise);
  entries[count++] = {ring.radius, static_cast<float>(std::log(ring.power - noise)),
                      static_cast<float>(ratio * ratio / ring.samples), static_cast<float>(fading)};
}

double SceneBand::length() const {
  double sum = 0;
  for (const Entry& entry : *this) sum += entry.weight;
  return sum;
}

void LineSums::add(double x, double y, double weight) {
  weights += weight;
  sum_x += weight * x;
  sum_y += weight * y;
  squares += weight * x * x;
  products += weight * x * y;
  y_squares += weight * y * y;
}

WidthFit fit_width(const SceneBand& band, FunctionRef<double(double radius)> response,
                   const ScenePrior& prior, double widest) {
  double scatter = 0;
  // Minus twice the log-likelihood, at the best c and p.
  const auto misfit = [&](double scale) {
    LineSums line;
    for (const SceneBand::Entry& ring : band) {
      line.add(-std::log(ring.radius), ring.logarithm - response(scale * ring.radius),
               ring.weight / (scene_variance + ring.variance));
    }
    const double power =
        std::clamp((line.xy() + prior.precision * prior.typical) / (line.xx() + prior.precision),
                   0.0, prior.steepest);
    const double squares = line.yy() + power * (power * line.xx() - 2 * line.xy());
    scatter = std::sqrt(std::max(squares, 0.0) / line.weights);
    return squares + prior.precision * (power - prior.typical) * (power - prior.typical);
  };
  constexpr double step = 0.005;
  double low = 0.2;
  double high = widest;
  while (high - low > 1e-4) {
    const double middle = (low + high) / 2;
    (misfit(middle + step) > misfit(middle - step) ? high : low) = middle;
  }
  const double sides = misfit(low + step) + misfit(low - step);
  const double bend = sides - 2 * misfit(low);
  return {low, bend > 0 ? step * std::sqrt(2 / bend) : HUGE_VAL, scatter};
}

}  // namespace mlbpgd::detail
