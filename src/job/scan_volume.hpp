// How a volume is cut into slabs, and what is told of it. The cuts depend on nothing but the
// volume, so any share of it has the bits of the whole.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "job/notes.hpp"
#include "job/scan_volume.h"
#include "mlbpgd/mlbpgd.h"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::job {

using Volume = mlbpgd_volume;
using Slab = mlbpgd_slab;

/// The slab that keeps a slice.
Slab slab_at(const Volume& volume, std::size_t slice);
/// One that solves the slice alone.
Slab slab_of_one(const Volume& volume, std::size_t slice);

double center_at(const Volume& volume, std::size_t slice);

/// `problem` is that of one slice, but with the mask of the slices that the slab solves. Their data
/// and their image have three axes only if there are several. If there is `room`, it is asked for
/// the workspace.
template <class T>
Result<Solver<T>> plan_slab(Tomography<T> problem, Options options, const Volume& volume,
                            const Slab& slab, FunctionRef<Workspace(std::size_t bytes)> room = {});

/// After the slab's solve. A kept slice bears its share of the halos' work.
template <class T>
Summary summary_of_slice(const detail::Plan<T>& plan, const Slab& slab, std::size_t slice);

/// Whether angles whose unit is not stated are in radians; if so, it warns.
bool takes_for_radians(const std::vector<double>& angles, Notes& notes);

/// The axis and the filter.
Notes notes_on(const Volume& volume);
/// Also what became of bad rays, of which the flat and dark fields have masked `unlit`.
Notes scan_findings(const std::vector<mlbpgd_summary>& solves, std::size_t unlit, Loss loss);

/// What a projection makes of values that are NaN or infinite.
Notes taken_as_zero(std::size_t non_finite);

}  // namespace mlbpgd::job
