// One search for an exact design, which can be continued a share of work at a time.
#pragma once

#include <cstddef>

#include "core/random.hpp"
#include "design/run_pool.hpp"

namespace mlbpgd::detail {

/// Swaps each run in turn for the candidate that raises det M most, until no swap does. To leave
/// such a local optimum it replaces a few runs at random and descends again, and keeps the outcome
/// unless it is worse. The pool's basis must make a good design's M about its number of runs times
/// I.
class RunSearch {
 public:
  RunSearch(const RunPool& pool, Arena& arena);

  /// Rounds `weights` to so many runs; `variant` chooses among the roundings and seeds the search.
  /// The result is made regular if the pool allows. The search ends once ln det M reaches `goal`.
  void begin(const double* weights, std::size_t runs, double goal, std::size_t variant);
  /// Goes on for about so many operations.
  void advance(double operations);

  bool finished() const;
  bool reached_goal() const { return best_value_ >= goal_; }
  /// How often the best design so far runs each candidate, and its ln det M.
  const double* best() const { return best_; }
  double best_value() const { return best_value_; }
  double operations() const { return operations_; }

 private:
  void round(const double* weights, double phase);
  void refresh();
  bool is_regular() const;
  /// False once every run has been tried since the last swap.
  bool try_next_run();
  bool swap_out(std::size_t run);
  void solve_for(std::size_t candidate, double* solved, double* products);
  void keep_unless_worse();
  void shake();
  std::size_t draw(std::size_t below);

  const RunPool& pool_;
  /// For each candidate.
  double* counts_;
  double* best_;
  double* leverages_;
  double* leaving_products_;
  double* entering_products_;
  double* inverse_;
  /// Three rows of m.
  double* rows_;

  std::size_t runs_ = 0;
  double goal_ = 0;
  double value_ = 0;
  double best_value_ = 0;
  double operations_ = 0;
  std::size_t cursor_ = 0;
  /// Candidates that the cursor has passed since the last swap.
  std::size_t passed_ = 0;
  int swaps_since_refresh_ = 0;
  int descents_ = 0;
  int futile_descents_ = 0;
  Random random_;
};

}  // namespace mlbpgd::detail
