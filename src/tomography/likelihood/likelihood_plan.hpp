// The plan that minimises a scan's loss as it is stated, by ordered subsets and the multilevel
// cycle.
#pragma once

#include "plan/planning.hpp"
#include "tomography/likelihood/scan_levels.hpp"
#include "tomography/scan_examiner.hpp"

namespace mlbpgd::detail {

template <class T>
class LikelihoodPlan final : public WorkspacePlan<T> {
 public:
  /// The problem has passed the checks that every scan must.
  static Status check(const Tomography<T>& problem, const Options& options);
  LikelihoodPlan(const Tomography<T>& problem, const Options& options, Arena& arena);
  Status prepare(const Tomography<T>& problem);

  Summary solve(const Request<T>& request) override;
  Summary examine(View<const T> data) override;
  const char* warning() const override { return warnings_.text(); }

 private:
  LevelTable level_rows() const override { return levels_.hierarchy().table(); }

  View<T> image() const { return {levels_.hierarchy()[0].x, levels_.hierarchy()[0].shape}; }
  void reconstruct(const View<const T>& start, T typical, Run<T>& run);

  Options options_;
  Loss loss_;
  ScanWarnings warnings_;
  Team team_;
  ScanLevels<T> levels_;
  ScanExaminer<T> examiner_;
};

}  // namespace mlbpgd::detail
