// A planned exact design: the approximate one, and searches that start from it.
#pragma once

#include <array>
#include <optional>

#include "design/design_plan.hpp"
#include "design/run_search.hpp"

namespace mlbpgd::detail {

/// The approximate design is over the candidates and the kept runs together, so that it bounds
/// every exact one. An iteration gives each search the same share of work.
class ExactPlan final : public WorkspacePlan<double> {
 public:
  static Status check(const Design& problem, const Options& options);
  ExactPlan(const Design& problem, const Options& options, Arena& arena);
  Status prepare(const Design& problem);

  Summary solve(const Request<double>& request) override;
  const char* warning() const override { return approximate_.warning(); }

 private:
  /// Fixed, so that the result does not depend on the threads.
  static constexpr std::size_t search_count = 8;

  LevelTable level_rows() const override;
  std::size_t rank_of_kept_runs();
  Summary solve_approximate(const Request<double>& request);
  /// Fills the pool, in the basis where the approximate design's M is I. Returns its gap.
  double fill_pool();
  /// −ln det (M/runs) in the pool's basis.
  double objective_of(const double* counts);

  Options options_;
  std::size_t runs_;
  std::size_t kept_;
  DesignPlan approximate_;
  RunPool pool_;
  Team team_;
  std::array<std::optional<RunSearch>, search_count> searches_;
  double* weights_;
  double* counts_;
  double* matrix_;
  blas::RankScratch scratch_;
};

}  // namespace mlbpgd::detail
