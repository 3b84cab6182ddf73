// The default plan of a scan: filtered back-projection of the mended sinogram, and from there a few
// proximal steps.
#pragma once

#include <optional>

#include "operators/projection/gridded_operator.hpp"
#include "operators/projection/scan_operator.hpp"
#include "plan/planning.hpp"
#include "solver/run.hpp"
#include "tomography/filtered/back_projection.hpp"
#include "tomography/filtered/proximal_steps.hpp"
#include "tomography/scan_examiner.hpp"

namespace mlbpgd::detail {

template <class T>
class FilteredPlan final : public WorkspacePlan<T> {
 public:
  /// Whether FFTs are long enough for a problem that has passed its checks.
  static bool serves(const Tomography<T>& problem);

  static Status check(const Tomography<T>& /*problem*/, const Options& /*options*/) { return {}; }
  FilteredPlan(const Tomography<T>& problem, const Options& options, Arena& arena);
  Status prepare(const Tomography<T>& problem);

  Summary solve(const Request<T>& request) override;
  Summary examine(View<const T> data) override;
  const char* warning() const override { return warnings_.text(); }

 private:
  LevelTable level_rows() const override { return levels_.table(); }

  View<T> image() const { return {levels_[0].x, levels_[0].shape}; }
  /// Fills in the doubtful rays, and back-projects into x. Returns whether the sinogram holds more
  /// than the image.
  bool back_project(const ScanFacts& facts, Summary& summary);
  void iterate(const View<const T>& start, const ScanFacts& facts, bool has_surroundings,
               Run<T>& run);
  void write(const Request<T>& request, const ScanFacts& facts);

  Options options_;
  Loss loss_;
  T lower_;
  bool firm_bounds_;
  Team team_;
  ViewTable views_;
  Sinogram<T> sinogram_;
  ScanExaminer<T> examiner_;
  RayTrust<T> trust_;
  BackProjection<T> back_projection_;
  double* profile_;
  Hierarchy<T> levels_;
  ScanWarnings warnings_;
  /// Not for ScanMethod::fbp.
  std::optional<ProjectorPair<T>> projectors_;
  ScanOperator<T> joseph_;
  std::optional<GriddedOperator<T>> gridded_;
  std::optional<RampFit<T>> fit_;
  std::optional<ProximalSteps<T>> steps_;
};

}  // namespace mlbpgd::detail
