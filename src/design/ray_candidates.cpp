#include "design/ray_candidates.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

using Two = Vector<double, 16>;

}  // namespace

RayCandidates::RayCandidates(const ScanGrid& grid, const Heading* headings, std::size_t views,
                             Arena& arena)
    : grid_(grid), headings_(headings), pairs_(arena.take<Pair>(most_ray_entries(grid))) {
  count = views * grid.detectors;
  parameters = grid.rows * grid.columns;
}

std::size_t RayCandidates::trace(std::size_t candidate) {
  std::size_t size = 0;
  dispatch([&] {
    for_each_weight(grid_, headings_[candidate / grid_.detectors], candidate % grid_.detectors,
                    [&](std::size_t pixel, double weight) {
                      pairs_[size++] = {pixel, weight, 0};
                    });
  });
  const auto earlier = [](const Pair& a, const Pair& b) { return a.pixel < b.pixel; };
  if (!std::is_sorted(pairs_, pairs_ + size, earlier)) std::sort(pairs_, pairs_ + size, earlier);
  std::size_t joined = 0;
  for (std::size_t k = 0; k < size; ++k) {
    Pair pair = pairs_[k];
    if (k + 1 < size && pairs_[k + 1].pixel == pair.pixel + 1) pair.second = pairs_[++k].first;
    if (pair.pixel + 1 == parameters) pair = {pair.pixel - 1, 0, pair.first};
    pairs_[joined++] = pair;
  }
  return joined;
}

void RayCandidates::read(std::size_t candidate, double* values) {
  std::fill_n(values, parameters, 0.0);
  const std::size_t size = trace(candidate);
  for (std::size_t k = 0; k < size; ++k) {
    values[pairs_[k].pixel] += pairs_[k].first;
    values[pairs_[k].pixel + 1] += pairs_[k].second;
  }
}

void RayCandidates::assemble(const double* weights, double* matrix) {
  const std::size_t m = parameters;
  const Pair* pairs = pairs_;
  for (std::size_t row = 0; row < m && !deadline.passed(); ++row)
    std::fill_n(matrix + row * m, row + 1, 0.0);
  for (std::size_t i = 0; i < count && !deadline.passed(); ++i) {
    const std::size_t size = weights[i] > 0 ? trace(i) : 0;
    for (std::size_t a = 0; a < size; ++a) {
      const auto [pixel, first, second] = pairs[a];
      const double upper = weights[i] * first;
      const double lower = weights[i] * second;
      double* row = matrix + pixel * m;
      for (std::size_t b = 0; b < a; ++b) {
        const Two other{pairs[b].first, pairs[b].second};
        double* at = row + pairs[b].pixel;
        Two entries;
        load(entries, at);
        store(at, Two{entries + upper * other});
        load(entries, at + m);
        store(at + m, Two{entries + lower * other});
      }
      row[pixel] += upper * first;
      row[m + pixel] += lower * first;
      row[m + pixel + 1] += lower * second;
    }
  }
}

void RayCandidates::leverages(double* inverse, double* out) {
  const std::size_t m = parameters;
  for (std::size_t i = 0; i < count && !deadline.passed(); ++i) {
    const std::size_t size = trace(i);
    double total = 0;
    for (std::size_t a = 0; a < size; ++a) {
      const auto [pixel, first, second] = pairs_[a];
      const double* row = inverse + pixel * m;
      Two upper{};
      Two lower{};
      for (std::size_t b = 0; b < a; ++b) {
        const Two other{pairs_[b].first, pairs_[b].second};
        Two entries;
        load(entries, row + pairs_[b].pixel);
        upper += entries * other;
        load(entries, row + m + pairs_[b].pixel);
        lower += entries * other;
      }
      total += first * (2 * (upper[0] + upper[1]) + first * row[pixel]) +
               second * (2 * (lower[0] + lower[1] + first * row[m + pixel]) +
                         second * row[m + pixel + 1]);
    }
    out[i] = total;
  }
}

double RayCandidates::operations() const {
  return 2 * static_cast<double>(count) * std::pow(most_ray_entries(grid_), 2);
}

Status RayCandidates::prepare(const double* weights, double* matrix,
                              const blas::RankScratch& scratch) {
  constexpr const char* advice = "add views or detectors, or choose fewer pixels";
  // Beyond this, finding the exact rank for a refusal takes more than a moment.
  constexpr std::size_t quick_order = 4096;
  if (count < parameters && parameters > quick_order) {
    return failure(Error::invalid_argument,
                   "the candidates have rank %zu at most, but there are %zu parameters; %s", count,
                   parameters, advice);
  }
  assemble(weights, matrix);
  return check_rank(std::min(count, blas::semidefinite_rank(matrix, parameters, scratch)), advice);
}

}  // namespace mlbpgd::detail
