// Preset `paper` against Algorithm 3, written out from the paper and the departures that
// docs/method.md lists. The algorithm here uses nothing of the library.
#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <vector>

#include "mlbpgd/deconvolution.hpp"
#include "support/precisions.hpp"

namespace {

using Vector = std::vector<double>;

struct Entry {
  int row;
  int column;
  double weight;
};

struct Matrix {
  int rows;
  int columns;
  std::vector<Entry> entries;

  Vector times(const Vector& x) const {
    Vector y(rows);
    for (const Entry& entry : entries) y[entry.row] += entry.weight * x[entry.column];
    return y;
  }
  Vector transposed_times(const Vector& y) const {
    Vector x(columns);
    for (const Entry& entry : entries) x[entry.column] += entry.weight * y[entry.row];
    return x;
  }
};

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector added(Vector a, double factor, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

/// Lopsided, so that a blur differs from its transpose.
constexpr double psf[9] = {0.02, 0.10, 0.04, 0.15, 0.35, 0.09, 0.06, 0.14, 0.05};

/// One pixel beyond the edge, the mirror image is the edge itself.
Matrix blur_matrix(int height, int width) {
  Matrix blur{height * width, height * width, {}};
  for (int i = 0; i < blur.rows; ++i) {
    for (int tap = 0; tap < 9; ++tap) {
      const int row = std::clamp(i / width + 1 - tap / 3, 0, height - 1);
      const int column = std::clamp(i % width + 1 - tap % 3, 0, width - 1);
      blur.entries.push_back({i, row * width + column, psf[tap]});
    }
  }
  return blur;
}

/// [1 2 1]/4 on each axis of odd length, around the odd points.
Matrix restriction_matrix(int height, int width) {
  Matrix restriction{(height / 2) * (width / 2), height * width, {}};
  for (int j = 0; j < restriction.rows; ++j) {
    for (int tap = 0; tap < 9; ++tap) {
      const int row = 2 * (j / (width / 2)) + tap / 3;
      const int column = 2 * (j % (width / 2)) + tap % 3;
      const double weight = (tap / 3 == 1 ? 0.5 : 0.25) * (tap % 3 == 1 ? 0.5 : 0.25);
      restriction.entries.push_back({j, row * width + column, weight});
    }
  }
  return restriction;
}

/// ψ(x) = KL(b, Ax) + ⟨v, x − x⁰⟩ over x > lower.
struct Grid {
  Matrix blur;
  Matrix restriction;
  Vector b;
  Vector x = Vector(b.size(), 0.5);
  Vector x0 = x;
  Vector v = Vector(b.size());
  Vector lower = v;
  Vector last_trigger = {};

  double value(const Vector& at) const {
    const Vector y = blur.times(at);
    double total = dot(v, added(at, -1, x0));
    for (std::size_t i = 0; i < y.size(); ++i) total += b[i] * std::log(b[i] / y[i]) - b[i] + y[i];
    return total;
  }

  Vector gradient() const {
    Vector y = blur.times(x);
    for (std::size_t i = 0; i < y.size(); ++i) y[i] = 1 - b[i] / y[i];
    return added(blur.transposed_times(y), 1, v);
  }

  /// The log barrier's, of length scale/Σb.
  void step(double scale) {
    const double tau = scale / std::accumulate(b.begin(), b.end(), 0.0);
    const Vector g = gradient();
    for (std::size_t i = 0; i < x.size(); ++i)
      x[i] = lower[i] + 1 / (1 / (x[i] - lower[i]) + tau * g[i]);
  }

  bool asks_for_correction() {
    const Vector g = gradient();
    const Vector coarse = restriction.times(g);
    const double norm = std::sqrt(dot(g, g));
    double distance = last_trigger.empty() ? HUGE_VAL : 0;
    for (std::size_t i = 0; i < last_trigger.size(); ++i) {
      const double ratio = (x[i] - lower[i]) / (last_trigger[i] - lower[i]);
      distance += ratio - std::log(ratio) - 1;
    }
    if (std::sqrt(dot(coarse, coarse)) < 0.49 * norm || norm < 1e-3 || distance < 1e-3)
      return false;
    last_trigger = x;
    return true;
  }

  void begin_below(const Grid& fine) {
    x = x0 = fine.restriction.times(fine.x);
    v.assign(x.size(), 0);
    v = added(fine.restriction.times(fine.gradient()), -1, gradient());
    lower.assign(x.size(), 0);
    for (const Entry& entry : fine.restriction.entries) {
      const double slack = fine.x[entry.column] - fine.lower[entry.column];
      lower[entry.row] = std::max(lower[entry.row], x0[entry.row] - 4 * slack);  // ‖P‖∞ = 1/4
    }
  }

  void correct_from(const Grid& coarse) {
    const Vector d = restriction.transposed_times(added(coarse.x, -1, coarse.x0));
    const double slope = dot(gradient(), d);
    double alpha = 1;
    while (value(added(x, alpha, d)) > value(x) + 1e-3 * alpha * slope) alpha /= 2;
    x = added(x, alpha, d);
  }
};

/// One iteration of Algorithm 3. Returns the coarsest level that it reached.
std::size_t v_cycle(std::vector<Grid>& grids, double scale) {
  std::size_t depth = 0;
  for (; depth + 1 < grids.size() && grids[depth].asks_for_correction(); ++depth) {
    grids[depth + 1].begin_below(grids[depth]);
    for (int i = 0; i < 10; ++i) grids[depth + 1].step(scale);
  }
  for (std::size_t level = depth; level-- > 0;) {
    grids[level].correct_from(grids[level + 1]);
    grids[level].step(scale);
  }
  if (depth == 0) grids[0].step(scale);
  return depth;
}

constexpr int scene_height = 47;
constexpr int scene_width = 39;

/// A broad, rippled hill on a plain at the start's level: smooth enough for corrections at first.
std::vector<Grid> grids_of_scene() {
  Vector b(std::size_t{scene_height} * scene_width);
  for (int row = 0; row < scene_height; ++row) {
    for (int column = 0; column < scene_width; ++column) {
      const double hill =
          std::exp(-std::pow((row - 22) / 13.0, 2) - std::pow((column - 20) / 11.0, 2));
      b[row * scene_width + column] = 0.5 + hill * (2 + 0.2 * std::sin(row * row + 3 * column));
    }
  }
  std::vector<Grid> grids;
  for (int level = 0; level < 3; ++level) {
    const int height = scene_height >> level;
    const int width = scene_width >> level;
    grids.push_back({blur_matrix(height, width), restriction_matrix(height, width), b});
    b = grids.back().restriction.times(b);
  }
  return grids;
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(preset_paper_has_the_iterates_of_algorithm_3, T, Precisions) {
  const mlbpgd::Shape shape{scene_height, scene_width};
  const std::vector<T> kernel(std::begin(psf), std::end(psf));
  std::vector<int> cycles_of_depth(3);
  // Short steps leave the choice of a correction to the distance.
  for (const double scale : {0.2, 1.0, 40.0}) {
    std::vector<Grid> grids = grids_of_scene();
    const Grid& finest = grids[0];
    const std::vector<T> data(finest.b.begin(), finest.b.end());
    // Only beside a dark pixel does a coarse bound rise above 0.
    const bool dented = scale > 1;
    if (dented) grids[0].x[20 * scene_width + 17] = 1.0 / 32;
    std::vector<T> image(finest.x.begin(), finest.x.end());
    mlbpgd::Options options = mlbpgd::Options::paper();
    options.step_scale = scale;
    options.tolerance = 0;
    auto solver = plan(mlbpgd::Deconvolution<T>{shape, {kernel.data(), {3, 3}}}, options);
    BOOST_REQUIRE_MESSAGE(solver, solver.message());
    const double tolerance = sizeof(T) == 4 ? 1e-4 : 1e-11;
    const auto compare = [&](const mlbpgd::Progress<T>& now) {
      if (now.iteration == 0) return true;
      const std::size_t depth = v_cycle(grids, scale);
      ++cycles_of_depth[depth];
      const Vector error = added({now.image.data(), now.image.data() + image.size()}, -1, finest.x);
      BOOST_TEST_CONTEXT("step scale " << scale << ", iteration " << now.iteration) {
        BOOST_TEST(now.corrected == (depth > 0));
        BOOST_TEST(std::sqrt(dot(error, error) / dot(finest.x, finest.x)) < tolerance);
        BOOST_TEST(std::abs(now.objective / finest.value(finest.x) - 1) < 10 * tolerance);
      }
      return true;
    };
    const mlbpgd::View<T> x(image.data(), shape);
    const mlbpgd::View<const T> b(data.data(), shape);
    const auto summary =
        dented ? solver->solve_from(x, b, x, compare) : solver->solve(b, x, compare);
    BOOST_TEST(summary.iterations == 60);
  }
  for (const int cycles : cycles_of_depth) BOOST_TEST(cycles > 0);
}
