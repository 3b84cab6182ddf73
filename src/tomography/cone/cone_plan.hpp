// The plan of a cone-beam scan: examine the panel's rows, draft the volume by Feldkamp's method or
// on coarser grids, and take proximal steps.
#pragma once

#include <optional>

#include "plan/planning.hpp"
#include "solver/run.hpp"
#include "tomography/cone/cone_steps.hpp"
#include "tomography/cone/feldkamp.hpp"

namespace mlbpgd::detail {

/// Counted in the problem's volume and on its upright panel.
struct ConeExtent {
  template <class T>
  explicit ConeExtent(const ConeTomography<T>& problem);

  Stretch wanted;
  Stretch band;
  /// The rows of a tilted panel that cover the band.
  Stretch read;
  /// All that the band's rays cross, since they must be explained; it may reach past the volume.
  Stretch solved;
  /// Of `solved` and `band`.
  ConeGrid grid;
};

template <class T>
class ConePlan final : public WorkspacePlan<T> {
 public:
  static Status check(const ConeTomography<T>& problem, const Options& options);
  ConePlan(const ConeTomography<T>& problem, const Options& options, Arena& arena)
      : ConePlan(problem, options, cut_for(problem, options), arena) {}
  Status prepare(const ConeTomography<T>& problem);

  Summary solve(const Request<T>& request) override;
  Summary examine(View<const T> data) override;
  const char* warning() const override { return warnings_.text(); }

  std::uint64_t stored_bytes() const { return room_.shelf.stored_bytes(); }

 private:
  static constexpr std::size_t most_levels = 4;

  /// The largest pieces that fit in the budget, or else the smallest.
  static ConeCut cut_for(const ConeTomography<T>& problem, const Options& options);
  ConePlan(const ConeTomography<T>& problem, const Options& options, const ConeCut& cut,
           Arena& arena);
  void add_levels(std::size_t count, Arena& arena);
  void carve_room(Arena& arena);
  LevelTable level_rows() const override;

  Status check_arrays(const Request<T>& request) const;
  Status survey(const RowSource<T>& source, Summary& summary);
  void start_from_coarsest(typename ConeSteps<T>::Setting setting, Run<T>& run);
  void iterate(Run<T>& run, SliceTaker<T> take);

  Options options_;
  ConeExtent extent_;
  Shape projections_;
  T lower_;
  T upper_;
  bool iterates_;
  /// The default bounds give way to signed data and to filtered back-projection.
  bool bounds_yield_;
  Team team_;
  ViewTable views_;
  /// The finest level alone, without arrays, for Run.
  Hierarchy<T> levels_;
  ConeRoom<T> room_;
  ConeArrays arrays_;
  PanelRows<T> rows_;
  Feldkamp<T> feldkamp_;
  std::array<std::optional<ConeSteps<T>>, most_levels> steps_;
  std::size_t level_count_ = 0;
  ScanWarnings warnings_;
};

}  // namespace mlbpgd::detail
