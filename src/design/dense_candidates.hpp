// Candidates from a table or a callback, read a few rows at a time.
#pragma once

#include "core/arena.hpp"
#include "design/candidates.hpp"
#include "design/regressors.hpp"

namespace mlbpgd::detail {

/// Each column is scaled by a power of two. If the columns are still nearly dependent, as powers of
/// a calendar year are, they are also made orthogonal, because M squares their condition number.
class DenseCandidates final : public Candidates {
 public:
  DenseCandidates(const Design& problem, Arena& arena);

  Status prepare(const double* weights, double* matrix, const blas::RankScratch& scratch) override;
  void read(std::size_t candidate, double* values) override;
  void assemble(const double* weights, double* matrix) override;
  void leverages(double* inverse, double* out) override;
  double operations() const override;

  /// Whether the rounding of the caller's own values may show in the design.
  bool nearly_dependent() const { return nearly_dependent_; }
  const Regressors& regressors() const { return regressors_; }

 private:
  Status choose_scales();
  bool well_conditioned(const double* weights, double* matrix);
  void triangulate();

  Regressors regressors_;
  double* scales_;
  /// R of Hᵀ = QR, in the upper triangle.
  double* triangle_;
  double* rows_;
  double* products_;
  bool orthogonal_ = false;
  bool nearly_dependent_ = false;
};

}  // namespace mlbpgd::detail
