// Moves weight between pairs of candidates, by the amount that is best for each pair.
#pragma once

#include "core/arena.hpp"
#include "core/random.hpp"
#include "design/candidates.hpp"

namespace mlbpgd::detail {

/// A sweep sorts the working candidates by their projection on a random direction, and exchanges
/// between neighbours in that order. So candidates that are nearly alike, among which gradient
/// steps take longest to choose, meet each other. An exchange updates M⁻¹ in O(m²), and may set a
/// weight to exactly 0.
class Exchanges {
 public:
  Exchanges(Candidates& candidates, Arena& arena);

  void reset() { random_ = {}; }

  /// Works on the candidates that have weight, or whose leverage (−gradient) says that they should.
  void select(const double* weights, const double* gradient);

  struct Sweep {
    /// What ln det M gained.
    double gain = 0;
    /// The gap of the working candidates, each as it was when its turn came.
    double gap = 0;
  };
  /// `inverse` is all of M⁻¹, and is kept up to date. `keys` is scratch, one for each candidate.
  Sweep sweep(double* weights, double* inverse, double* keys);

  /// Of a sweep over the working candidates, and over all.
  double operations() const { return operations_for(size_); }
  double most_operations() const { return operations_for(candidates_.count); }

 private:
  double operations_for(std::size_t size) const;
  void shuffle(const double* inverse, double* keys);

  Candidates& candidates_;
  std::size_t* working_;
  std::size_t size_ = 0;
  /// Five rows of m.
  double* scratch_;
  Random random_;
};

}  // namespace mlbpgd::detail
