#include "job/scan_volume.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "job/findings.hpp"
#include "tomography/scan_access.hpp"

namespace mlbpgd::job {
namespace {

/// The halos add a quarter to the work. Beyond them a slice changes by far less than its noise.
constexpr std::size_t slab_depth = 16;
constexpr std::size_t penalty_halo = 2;
/// In Paganin's lengths: the filter has a hundredth of its weight beyond that on either side.
constexpr double phase_halo = 4;

/// Angles that span less than this are a turn in radians at most.
constexpr double widest_radians = 6.5;

Slab with_halos(const Volume& volume, std::size_t first, std::size_t end, std::size_t solved) {
  const double reach = volume.alike != 0 ? std::ceil(phase_halo * volume.paganin) : 0;
  const std::size_t read =
      solved + static_cast<std::size_t>(std::min(reach, static_cast<double>(volume.slices)));
  return {first - std::min(read, first),
          std::min(end + read, volume.slices),
          first - std::min(solved, first),
          std::min(end + solved, volume.slices),
          first,
          end};
}

}  // namespace

Slab slab_of_one(const Volume& volume, std::size_t slice) {
  return with_halos(volume, slice, slice + 1, 0);
}

// A last slab that would be no more than a halo joins the one before.
Slab slab_at(const Volume& volume, std::size_t slice) {
  if (volume.linked == 0) return slab_of_one(volume, slice);
  const std::size_t last =
      (std::max(volume.slices, penalty_halo + 1) - penalty_halo - 1) / slab_depth;
  const std::size_t index = std::min(slice / slab_depth, last);
  return with_halos(volume, index * slab_depth,
                    index == last ? volume.slices : (index + 1) * slab_depth, penalty_halo);
}

double center_at(const Volume& volume, std::size_t slice) {
  if (volume.slices == 1) return (volume.first_center + volume.last_center) / 2;
  return volume.first_center + (volume.last_center - volume.first_center) *
                                   static_cast<double>(slice) /
                                   static_cast<double>(volume.slices - 1);
}

template <class T>
Result<Solver<T>> plan_slab(Tomography<T> problem, Options options, const Volume& volume,
                            const Slab& slab, FunctionRef<Workspace(std::size_t)> room) {
  problem.scan.center = center_at(volume, slab.first);
  if (slab.end - slab.first > 1) {
    problem.shape = {slab.end - slab.first, problem.shape[0], problem.shape[1]};
    problem.last_center = center_at(volume, slab.end - 1);
  }
  if (volume.method != 0) problem.method = static_cast<ScanMethod>(volume.method);
  if (volume.has_hardening != 0) problem.hardening = volume.hardening;
  if (volume.level > 0) problem.level = volume.level;
  if (volume.smoothing > 0) options.smoothing = volume.smoothing;
  return plan(problem, options, room ? room(workspace_bytes(problem, options)) : Workspace{});
}

template <class T>
Summary summary_of_slice(const detail::Plan<T>& plan, const Slab& slab, std::size_t slice) {
  const double cost = static_cast<double>(slab.end - slab.first) /
                      static_cast<double>(slab.kept_end - slab.kept_first);
  Summary own = detail::findings_in(plan, slice - slab.first);
  own.work *= cost;
  own.seconds *= cost;
  return own;
}

bool takes_for_radians(const std::vector<double>& angles, Notes& notes) {
  if (angles.empty()) return false;
  const auto [least, most] = std::minmax_element(angles.begin(), angles.end());
  if (!(*most > *least && *most - *least < widest_radians)) return false;
  notes.warnings.push_back(format(
      "the angles have no unit and span only %.3g; they are taken for radians", *most - *least));
  return true;
}

Notes notes_on(const Volume& volume) {
  Notes notes;
  notes.numbers["center"] = (volume.first_center + volume.last_center) / 2;
  if (volume.first_center != volume.last_center)
    notes.lists["center_range"] = {volume.first_center, volume.last_center};
  if (volume.paganin > 0) notes.numbers["paganin"] = volume.paganin;
  return notes;
}

Notes scan_findings(const std::vector<mlbpgd_summary>& solves, std::size_t unlit, Loss loss) {
  Notes notes = findings(solves);
  const auto found = [&](const char* key) {
    const auto entry = notes.numbers.find(key);
    return entry == notes.numbers.end() ? 0 : entry->second;
  };
  const auto non_finite = static_cast<std::size_t>(found("non_finite"));
  Notes rays;
  rays.count(unlit, "ray", "at or below the dark field, and masked");
  rays.count(non_finite - std::min(unlit, non_finite), "ray",
             "NaN or infinite, and treated as masked");
  rays.count(loss == Loss::squares ? 0 : static_cast<std::size_t>(found("negative")), "ray",
             std::string(loss == Loss::smart ? "at or below zero; " : "below zero; ") +
                 (found("offset") > 0 ? "one offset was added to both data and model"
                                      : "they were fitted as they are"));
  notes.warnings.insert(notes.warnings.begin(), rays.warnings.begin(), rays.warnings.end());
  return notes;
}

Notes taken_as_zero(std::size_t non_finite) {
  Notes notes;
  notes.count(non_finite, "value", "NaN or infinite, and taken as 0");
  return notes;
}

#define INSTANTIATE(T)                                                                     \
  template Result<Solver<T>> plan_slab(Tomography<T>, Options, const Volume&, const Slab&, \
                                       FunctionRef<Workspace(std::size_t)>);               \
  template Summary summary_of_slice(const detail::Plan<T>&, const Slab&, std::size_t);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::job
