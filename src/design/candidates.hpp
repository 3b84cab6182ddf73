// The matrix H of a design, which is never formed.
#pragma once

#include <cstddef>

#include "design/blas.hpp"
#include "design/deadline.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::detail {

/// The candidates may be given in another basis of the parameters, which changes no design.
class Candidates {
 public:
  std::size_t count = 0;
  std::size_t parameters = 0;
  /// The caller's ln det M less this basis's.
  double log_det_offset = 0;
  /// For all work on these candidates and their matrix.
  Deadline deadline;

  /// Chooses the basis, and refuses candidates that no design can use. `matrix` is scratch of
  /// parameters², and `weights` is uniform.
  virtual Status prepare(const double* weights, double* matrix,
                         const blas::RankScratch& scratch) = 0;

  virtual void read(std::size_t candidate, double* values) = 0;
  /// The lower triangle of M = Σ xᵢ·hᵢhᵢᵀ.
  virtual void assemble(const double* weights, double* matrix) = 0;
  /// hᵢᵀM⁻¹hᵢ, from the lower triangle of M⁻¹; the upper one may be overwritten.
  virtual void leverages(double* inverse, double* out) = 0;
  /// The operations of assemble() and leverages() together.
  virtual double operations() const = 0;

 protected:
  ~Candidates() = default;

  Status check_rank(std::size_t rank, const char* advice) const;
};

}  // namespace mlbpgd::detail
