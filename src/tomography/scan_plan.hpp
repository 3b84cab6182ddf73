// The plan of every scan: examine the slices, draft them, and hand them to one of two solvers.
#pragma once

#include <optional>

#include "plan/planning.hpp"
#include "tomography/drafter.hpp"
#include "tomography/filtered/filtered_solver.hpp"
#include "tomography/likelihood/likelihood_solver.hpp"

namespace mlbpgd::detail {

template <class T>
class ScanPlan final : public WorkspacePlan<T> {
 public:
  static Status check(const Tomography<T>& problem, const Options& options);
  ScanPlan(const Tomography<T>& problem, const Options& options, Arena& arena);
  Status prepare(const Tomography<T>& problem);

  Summary solve(const Request<T>& request) override;
  Summary examine(View<const T> data) override;
  const char* warning() const override { return warnings_.text(); }

  /// See scan_access.hpp.
  const Summary& findings_in(std::size_t slice) const { return slab_.slices[slice].summary; }
  Status mend(View<const T> data, View<T> mended);

 private:
  LevelTable level_rows() const override;

  void carve_scratch(Arena& arena);
  /// Examines the data, and settles the method.
  Status load(const View<const T>& data);
  /// Returns the work.
  double draft();
  View<T> run_method(const View<const T>& start, Run<T>& run);

  Options options_;
  Shape shape_;
  Loss loss_;
  View<const std::uint8_t> mask_;
  FeasibleSet<T> bounds_;
  /// Filtered back-projection is linear, unless bounds were asked for.
  bool bounds_bind_fbp_;
  bool fits_hardening_;
  /// As planned, and for the present data.
  ScanMethod planned_;
  ScanMethod method_;
  Team team_;
  Slab<T> slab_;
  ScanExaminer<T> examiner_;
  ScanWarnings warnings_;
  T* draft_ = nullptr;
  /// Only those that the method may need.
  std::optional<Drafter<T>> drafter_;
  std::optional<FilteredSolver<T>> filtered_;
  std::optional<LikelihoodSolver<T>> likelihood_;
};

}  // namespace mlbpgd::detail
