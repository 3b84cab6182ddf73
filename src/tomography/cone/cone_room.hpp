// The pieces in which a cone-beam solve goes through its arrays, and the memory for those.
#pragma once

#include <array>

#include "operators/cone/cone_projector.hpp"
#include "tomography/cone/shelf.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

struct ConeCut {
  /// The slices and the views that are projected at once.
  std::size_t depth = 128;
  std::size_t batch = ConeProjector<float>::usual_batch;
  /// The slices that are denoised at once, besides a halo on either side.
  std::size_t thin = 32;
  static constexpr std::ptrdiff_t halo = 2;
  /// The rows that pass between the shelf and the projector at once.
  static constexpr std::size_t rows = column_step;

  bool stored = false;
  int threads = 0;

  std::size_t thin_with_halos() const { return thin + 2 * halo; }
};

/// What lasts through a solve. The levels share all but `measured` and `x`.
struct ConeArrays {
  /// Repaired and upright, with NaN at masked rays.
  Shelved measured;
  /// M times the residual, and M·A times the last step.
  Shelved pull;
  Shelved change;
  Shelved x;
  Shelved step;
  /// What the last step has denoised, and the dual variable of that.
  Shelved noisy;
  std::array<Shelved, 3> duals;
};

/// Takes finished slices.
template <class T>
using SliceTaker = FunctionRef<void(const Stretch& slices, T* values)>;

/// The three groups of buffers share their memory.
template <class T>
struct ConeRoom {
  ConeCut cut;
  Team& team;
  const ViewTable& views;
  /// As in Hierarchy.
  double& work;
  Shelf<T> shelf;
  /// The middle slice, for the progress callback.
  T* shown = nullptr;

  ConeProjector<T> projector{};
  T* slab = nullptr;
  std::array<T*, 2> rays{};

  std::array<T*, 5> thin{};

  std::array<T*, 3> sinograms{};
  std::array<T*, 2> panels{};
};

}  // namespace mlbpgd::detail
