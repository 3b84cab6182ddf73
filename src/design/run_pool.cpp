#include "design/run_pool.hpp"

#include <algorithm>
#include <array>

#include "design/rows.hpp"

namespace mlbpgd::detail {
namespace {

/// out = Σ vectorⱼ·(row j of the tile), summed in registers.
template <std::size_t Width, std::size_t Bytes>
MLBPGD_INLINE void combine(const double* rows, const double* vector, std::size_t size,
                           double* out) {
  constexpr std::size_t lanes = Bytes / sizeof(double);
  Vector<double, Bytes> sums[Width / lanes]{};
  for (std::size_t j = 0; j < size; ++j) {
#pragma GCC unroll 16
    for (std::size_t k = 0; k < Width / lanes; ++k) {
      Vector<double, Bytes> values;
      load(values, rows + j * Width + k * lanes);
      sums[k] += vector[j] * values;
    }
  }
  for (std::size_t k = 0; k < Width / lanes; ++k) store(out + k * lanes, sums[k]);
}

}  // namespace

RunPool::RunPool(std::size_t candidates, std::size_t parameter_count, Arena& arena)
    : count(candidates),
      parameters(parameter_count),
      kept(arena.take<double>(parameters * parameters)),
      tiles_(arena.take<double>(padded() * parameters)) {}

void RunPool::clear() {
  std::fill_n(kept, parameters * parameters, 0.0);
  std::fill_n(tiles_, padded() * parameters, 0.0);
}

void RunPool::set(std::size_t candidate, const double* values) {
  for (std::size_t j = 0; j < parameters; ++j) tiles_[position(candidate) + j * tile] = values[j];
}

void RunPool::get(std::size_t candidate, double* values) const {
  for (std::size_t j = 0; j < parameters; ++j) values[j] = tiles_[position(candidate) + j * tile];
}

void RunPool::products(const double* vector, double* out) const {
  dispatch([&](auto bytes) MLBPGD_INLINE_LAMBDA {
    for (std::size_t first = 0; first < count; first += tile)
      combine<tile, decltype(bytes)::value>(tiles_ + position(first), vector, parameters,
                                            out + first);
  });
}

void RunPool::leverages(const double* inverse, double* out) const {
  const std::size_t m = parameters;
  dispatch([&](auto bytes) MLBPGD_INLINE_LAMBDA {
    for (std::size_t first = 0; first < count; first += tile) {
      const double* rows = tiles_ + position(first);
      std::array<double, tile> totals{};
      std::array<double, tile> lower;
      for (std::size_t j = 0; j < m; ++j) {
        combine<tile, decltype(bytes)::value>(rows, inverse + j * m, j, lower.data());
        const double* row = rows + j * tile;
        const double diagonal = inverse[j * m + j];
#pragma omp simd
        for (std::size_t k = 0; k < tile; ++k)
          totals[k] += row[k] * (2 * lower[k] + diagonal * row[k]);
      }
      std::copy(totals.begin(), totals.end(), out + first);
    }
  });
}

void RunPool::assemble(const double* counts, double* row, double* matrix) const {
  const std::size_t m = parameters;
  std::copy_n(kept, m * m, matrix);
  for (std::size_t candidate = 0; candidate < count; ++candidate) {
    if (counts[candidate] == 0) continue;
    get(candidate, row);
    dispatch([&] { add_outer_product(counts[candidate], row, m, matrix); });
  }
}

}  // namespace mlbpgd::detail
