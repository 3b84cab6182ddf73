// A planned design: its candidates and information matrix on each level.
#pragma once

#include <array>
#include <optional>

#include "design/dense_candidates.hpp"
#include "design/design_steps.hpp"
#include "design/ray_candidates.hpp"
#include "plan/planning.hpp"
#include "solver/run.hpp"

namespace mlbpgd::detail {

class DesignPlan final : public WorkspacePlan<double> {
 public:
  static Status check(const Design& problem, const Options& options);
  DesignPlan(const Design& problem, const Options& options, Arena& arena);
  Status prepare(const Design& problem);

  Summary solve(const Request<double>& request) override;
  const char* warning() const override { return warning_; }

  Candidates& candidates() { return *information_[0].candidates; }

 private:
  static constexpr std::size_t most_levels = 2;

  LevelTable level_rows() const override { return levels_.table(); }
  void add_level(Candidates& candidates, const Shape& shape, Arena& arena);
  void begin(const View<const double>& start, Cycle<double>& cycle);
  double gap();
  bool needs_deadline() const;
  void set_deadline(const Deadline& deadline);

  Options options_;
  StoppingRule rule_;
  Team team_;
  Hierarchy<double> levels_;
  Heading* headings_ = nullptr;
  std::optional<DenseCandidates> table_;
  std::array<std::optional<RayCandidates>, most_levels> rays_;
  std::array<Information, most_levels> information_;
  std::optional<DesignSteps> steps_;
  blas::RankScratch rank_scratch_;
  const char* warning_ = "";
  /// False if the plan has left that check to the solve, within its time limit.
  bool rank_is_checked_ = true;
  double last_gap_ = 0;
};

}  // namespace mlbpgd::detail
