// The rows of a table, a reader and the kept runs, expanded into the terms of the model.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "mlbpgd/design.hpp"

namespace mlbpgd::detail {

/// The candidates come first, and then the kept runs.
class Regressors {
 public:
  /// Of the kept runs and the model, in a problem with a table or a reader of a valid shape.
  static Status check(const Design& problem);
  /// Rows by parameters, for a problem that has passed its checks.
  static Shape shape_of(const Design& problem);

  Regressors(const Design& problem, Arena& arena);
  void prepare();

  void read(std::size_t row, double* values) const;
  bool has_model() const { return problem_.model != Regression::none; }
  /// Whether a quadratic model lacks the square of a factor with two levels.
  bool lacks_squares() const;

  struct Factor {
    bool categorical = false;
    /// Of its main effect: one for a number, one less than its categories, none if it is constant.
    std::size_t terms = 0;
    bool squared = false;
    double middle = 0;
    double radius = 0;
  };

 private:
  void expand(std::size_t row, double* values) const;

  Design problem_;
  std::size_t factor_count_;
  Factor* factors_;
};

std::size_t candidates_in(const Design& problem);
std::size_t kept_in(const Design& problem);

}  // namespace mlbpgd::detail
