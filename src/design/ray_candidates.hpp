// The rays of a scan as candidates, each traced when it is needed.
#pragma once

#include "core/arena.hpp"
#include "design/candidates.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail {

/// Candidate view·detectors + detector. A ray meets few pixels, so only M's factor costs m³.
class RayCandidates final : public Candidates {
 public:
  RayCandidates(const ScanGrid& grid, const Heading* headings, std::size_t views, Arena& arena);

  Status prepare(const double* weights, double* matrix, const blas::RankScratch& scratch) override;
  void read(std::size_t candidate, double* values) override;
  void assemble(const double* weights, double* matrix) override;
  void leverages(double* inverse, double* out) override;
  double operations() const override;

 private:
  /// The weights of two pixels that are neighbours in memory, as a ray's mostly are.
  struct Pair {
    std::size_t pixel;
    double first;
    double second;
  };

  /// Fills pairs_ in the order of their pixels, and returns their number.
  std::size_t trace(std::size_t candidate);

  ScanGrid grid_;
  const Heading* headings_;
  Pair* pairs_;
};

}  // namespace mlbpgd::detail
