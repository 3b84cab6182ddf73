// The candidates of an exact design, stored for products with all of them at once.
#pragma once

#include <cstddef>

#include "core/arena.hpp"

namespace mlbpgd::detail {

/// Tiles of candidates, each parameter by parameter, so that vector code runs across candidates
/// however few the parameters are. Arrays with a value for each candidate have padded() entries.
/// Threads may share the const functions, which do not call BLAS: it maps a buffer for each caller.
class RunPool {
 public:
  RunPool(std::size_t candidates, std::size_t parameter_count, Arena& arena);

  std::size_t padded() const { return round_up(count, tile); }

  void clear();
  void set(std::size_t candidate, const double* values);
  void get(std::size_t candidate, double* values) const;

  /// hᵢᵀ·vector
  void products(const double* vector, double* out) const;
  /// hᵢᵀ·inverse·hᵢ
  void leverages(const double* inverse, double* out) const;
  /// Both triangles of kept + Σ countᵢ·hᵢhᵢᵀ. `row` is scratch.
  void assemble(const double* counts, double* row, double* matrix) const;

  const std::size_t count;
  const std::size_t parameters;
  /// Σ hhᵀ of the runs that are kept, in both triangles.
  double* const kept;

 private:
  static constexpr std::size_t tile = 32;

  std::size_t position(std::size_t candidate) const {
    return candidate / tile * tile * parameters + candidate % tile;
  }

  double* tiles_;
};

}  // namespace mlbpgd::detail
