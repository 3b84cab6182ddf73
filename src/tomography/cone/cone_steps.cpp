#include "tomography/cone/cone_steps.hpp"

#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "solver/vectors.hpp"
#include "tomography/filtered/step_constants.hpp"

namespace mlbpgd::detail {

template <class T>
ConeSteps<T>::ConeSteps(const ConeGrid& level_grid, const ConeArrays& level_arrays, double cost,
                        ConeRoom<T>& room, Arena& arena)
    : grid(level_grid),
      arrays(level_arrays),
      cost_(cost),
      room_(room),
      trust_(room.views.count(), grid.fan.detectors, room.team, arena),
      ramp_(grid.fan, room.views, trust_, room.team, arena),
      links_(arena.take<T>(room.cut.thin_with_halos())),
      floors_(arena.take<T>(room.cut.thin_with_halos())) {}

// A slice averages the noise of the rows that it shades.
template <class T>
double ConeSteps<T>::weight_factor() const {
  return ramp_.typical_gain() * std::sqrt(std::min(grid.fan.ray_spacing(), 1.0));
}

template <class T>
TotalVariation<T> ConeSteps<T>::variation_over(std::size_t slices) const {
  std::fill_n(links_, slices, T{1});
  links_[slices - 1] = 0;
  std::fill_n(floors_, slices, setting_.lower);
  TotalVariation<T> variation;
  variation.team = &room_.team;
  variation.grid = {slices, grid.fan.rows, grid.fan.columns};
  variation.rounding = proximal::rounding_share * setting_.weight;
  variation.links = links_;
  variation.lower = floors_;
  variation.upper = setting_.upper;
  variation.across = room_.thin[2];
  variation.down = room_.thin[3];
  variation.deep = room_.thin[4];
  return variation;
}

template <class T>
void ConeSteps<T>::clear(const Shelved& array) {
  std::fill_n(room_.thin[0], array.page, T{0});
  for_stretches(grid.slices, 1,
                [&](const Stretch& slice) { room_.shelf.put(array, slice, room_.thin[0]); });
}

template <class T>
void ConeSteps<T>::add(const Shelved& from, double share, const Shelved& to, std::size_t pages,
                       bool clamps) {
  Space<T> space = space_of(to.page);
  space.set.lower.constant = setting_.lower;
  space.set.upper.constant = setting_.upper;
  T* const* buffers = clamps ? room_.thin.data() : room_.sinograms.data();
  for_stretches(pages, 1, [&](const Stretch& page) {
    T* sum = room_.shelf.open(to, page, buffers[0]);
    Vectors<T>::add(space, sum, share, room_.shelf.open(from, page, buffers[1]), sum);
    if (clamps) Vectors<T>::clamp(space, sum);
    room_.shelf.put(to, page, sum);
  });
}

template <class T>
void ConeSteps<T>::project(const Shelved& volume) {
  Shelf<T>& shelf = room_.shelf;
  std::fill_n(room_.sinograms[0], arrays.change.page, T{0});
  for_stretches(grid.panel_rows, 1,
                [&](const Stretch& row) { shelf.put(arrays.change, row, room_.sinograms[0]); });
  for_stretches(grid.slices, room_.cut.depth, [&](const Stretch& slab) {
    const Stretch band = band_for(slab);
    if (band.size() == 0) return;
    const ConeGrid part = grid.part(slab, band);
    const View<const T> voxels(shelf.open(volume, slab, room_.slab), part.volume());
    for_stretches(room_.views.count(), room_.cut.batch, [&](const Stretch& views) {
      room_.projector.begin(part, part_of(room_.views.views(), views));
      room_.projector.project(voxels);
      for_stretches(band.size(), ConeCut::rows, [&](const Stretch& piece) {
        const Stretch rows = piece.moved(band.first);
        const View<T> rays =
            shelf.open(arrays.change, views, rows, grid.fan.detectors, room_.rays[0]);
        room_.projector.unload({0, piece.begin(), 0}, rays);
        shelf.put(arrays.change, views, rows, rays);
      });
    });
  });
  room_.work += cost_ / 2;
}

template <class T>
void ConeSteps<T>::descend(double momentum) {
  Shelf<T>& shelf = room_.shelf;
  const std::size_t width = grid.fan.detectors;
  const std::size_t area = arrays.x.page;
  for_stretches(grid.slices, room_.cut.depth, [&](const Stretch& slab) {
    const Stretch band = band_for(slab);
    const ConeGrid part = grid.part(slab, band);
    T* gradient = shelf.room(arrays.noisy, slab, room_.slab);
    fill_array(room_.team, gradient, slab.size() * area, T{0});
    for_stretches(band.size() > 0 ? room_.views.count() : 0, room_.cut.batch,
                  [&](const Stretch& views) {
                    room_.projector.begin(part, part_of(room_.views.views(), views));
                    for_stretches(band.size(), ConeCut::rows, [&](const Stretch& piece) {
                      const Stretch rows = piece.moved(band.first);
                      const View<T> pull =
                          shelf.open(arrays.pull, views, rows, width, room_.rays[0], momentum == 0);
                      // The misfit is quadratic, so its gradient ahead of x follows from the last
                      // step's change.
                      if (momentum > 0) {
                        shelf.open(arrays.change, views, rows, width, room_.rays[1], false);
                        Vectors<T>::add(space_of(pull.size()), pull.data(), momentum, room_.rays[1],
                                        pull.data());
                      }
                      room_.projector.load({0, piece.begin(), 0}, pull, true);
                    });
                    room_.projector.add_adjoint({gradient, part.volume()});
                  });
    for_stretches(slab.size(), 1, [&](const Stretch& own) {
      const Stretch slice = own.moved(slab.first);
      T* noisy = gradient + own.begin() * area;
      Vectors<T>::add(space_of(area), shelf.open(arrays.x, slice, room_.rays[0]), -1 / curvature_,
                      noisy, noisy);
      if (momentum == 0) return;
      Vectors<T>::add(space_of(area), noisy, momentum,
                      shelf.open(arrays.step, slice, room_.rays[0]), noisy);
    });
    shelf.put(arrays.noisy, slab, gradient);
  });
  room_.work += cost_ / 2;
}

// Each slab ascends on its own part of one dual problem, so their common limit has no seams.
template <class T>
double ConeSteps<T>::denoise(double weight, int rounds, bool as_step) {
  Shelf<T>& shelf = room_.shelf;
  const std::size_t area = arrays.x.page;
  T* noisy = room_.thin[0];
  T* out = room_.thin[1];
  double squares = 0;
  for_stretches(grid.slices, room_.cut.thin, [&](const Stretch& kept) {
    const Stretch slab = kept.widened(ConeCut::halo).within(grid.all_slices());
    shelf.get(arrays.noisy, slab, noisy);
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      shelf.get(arrays.duals[axis], slab, room_.thin[2 + axis]);
    // The flows through the slab's two faces stay as they are.
    const std::size_t last = (slab.size() - 1) * area;
    Vectors<T>::add(space_of(area), noisy + last, weight, room_.thin[4] + last, noisy + last);
    if (slab.first > 0) {
      const T* flow = shelf.open(arrays.duals[2], {slab.first - 1, slab.first}, out);
      Vectors<T>::add(space_of(area), noisy, -weight, flow, noisy);
    }
    variation_over(slab.size()).denoise(noisy, weight, rounds, out);

    const std::size_t first = kept.moved(-slab.first).begin() * area;
    const Space<T> space = space_of(kept.size() * area);
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      shelf.put(arrays.duals[axis], kept, room_.thin[2 + axis] + first);
    if (as_step) {
      Vectors<T>::add(space, out + first, -1, shelf.open(arrays.x, kept, noisy), out + first);
      squares += Vectors<T>::dot(space, out + first, out + first);
    }
    shelf.put(as_step ? arrays.step : arrays.x, kept, out + first);
  });
  return squares;
}

template <class T>
double ConeSteps<T>::penalty_at(double share) {
  const std::size_t area = arrays.x.page;
  double total = 0;
  for_stretches(grid.slices, room_.cut.thin, [&](const Stretch& kept) {
    const Stretch slab = Stretch{kept.first, kept.end + 1}.within(grid.all_slices());
    const T* point = room_.shelf.open(arrays.x, slab, room_.thin[0]);
    if (share != 0) {
      Vectors<T>::add(space_of(slab.size() * area), point, share,
                      room_.shelf.open(arrays.step, slab, room_.thin[1]), room_.thin[0]);
      point = room_.thin[0];
    }
    total += variation_over(slab.size()).value(point);
    if (slab.end > kept.end) total -= variation_over(1).value(point + kept.size() * area);
  });
  return setting_.weight * total;
}

template <class T>
template <class Visit>
void ConeSteps<T>::for_sinograms(Visit visit) {
  const Sinogram<T> measured{grid.fan, room_.views.views(), room_.sinograms[0]};
  for_stretches(grid.panel_rows, 1, [&](const Stretch& row) {
    room_.shelf.get(arrays.measured, row, measured.values);
    trust_.assess(0, measured, setting_.starved);
    visit(row, room_.shelf.open(arrays.change, row, room_.sinograms[1]), measured);
  });
}

// With the rows' spacing as a factor, AᵀMA is nearly the identity across the slices too.
template <class T>
typename RampFit<T>::Products ConeSteps<T>::weigh(std::size_t row, T* r, const T* other) const {
  const T* rings = setting_.rows == nullptr ? nullptr : setting_.rows[row].ring_weights;
  const auto [own, with_other] = ramp_.weigh(0, rings, r, other);
  const double spacing = grid.fan.ray_spacing();
  if (spacing != 1) Vectors<T>::add(space_of(arrays.pull.page), r, spacing - 1, r, r);
  return {spacing * own, with_other};
}

template <class T>
void ConeSteps<T>::begin(const Setting& setting, bool denoises) {
  setting_ = setting;
  curvature_ = proximal::usual_curvature;
  run_ = 0;
  for (const Shelved& dual : arrays.duals) clear(dual);
  if (denoises) denoise(setting.weight, proximal::first_rounds, false);
  project(arrays.x);
  misfit_ = 0;
  for_sinograms([&](const Stretch& row, T* residual, const Sinogram<T>& measured) {
    Vectors<T>::add(space_of(arrays.pull.page), residual, -1, measured.values, residual);
    if (setting.rows != nullptr && setting.rows[row.begin()].has_surroundings)
      ramp_.move_smooth_part(residual, measured.values);
    misfit_ += weigh(row.begin(), residual, measured.values).own / 2;
    room_.shelf.put(arrays.pull, row, residual);
  });
  penalty_ = penalty_at(0);
}

template <class T>
bool ConeSteps<T>::try_step(double momentum) {
  descend(momentum);
  const double length = denoise(setting_.weight / curvature_, proximal::rounds_a_step, true);
  double penalty = penalty_at(1);
  project(arrays.step);
  double bend = 0;
  double slope = 0;
  for_sinograms([&](const Stretch& row, T* change, const Sinogram<T>& /*measured*/) {
    const auto [own, with_pull] =
        weigh(row.begin(), change, room_.shelf.open(arrays.pull, row, room_.sinograms[2]));
    bend += own;
    slope += with_pull;
    room_.shelf.put(arrays.change, row, change);
  });
  if (bend > curvature_ * length) curvature_ = 1.2 * bend / length;
  // The penalty is convex, so along the step it lies below its chord.
  const double descent = penalty_ - penalty - slope;
  const double share = descent > bend / 2 ? 1 : descent / bend;
  run_ = share == 1 ? run_ + 1 : 0;
  if (!(share > 0)) return false;

  add(arrays.step, share, arrays.x, grid.slices, true);
  add(arrays.change, share, arrays.pull, grid.panel_rows, false);
  penalty_ = share < 1 ? penalty_at(0) : penalty;
  misfit_ += share * (slope + share * bend / 2);
  return true;
}

template <class T>
bool ConeSteps<T>::advance() {
  for (int tries = 0; tries < proximal::most_tries && !room_.shelf.failed; ++tries) {
    if (try_step(run_ / (run_ + 3.0))) return true;
  }
  return false;
}

template <class T>
bool ConeSteps<T>::step(Level<T>& level) {
  const bool moved = advance();
  // Rounding must not make it rise.
  level.moved_to(std::min(value(), level.value));
  room_.shelf.get(arrays.x, Stretch::of(grid.slices / 2, 1), room_.shown);
  return moved;
}

template <class T>
void ConeSteps<T>::hand_over(bool restores_mass, SliceTaker<T> take) {
  for_stretches(grid.slices, room_.cut.thin, [&](const Stretch& kept) {
    const Stretch slab = kept.widened(1).within(grid.all_slices());
    room_.shelf.get(arrays.x, slab, room_.thin[1]);
    if (restores_mass && setting_.weight > 0) {
      room_.shelf.get(arrays.noisy, slab, room_.thin[0]);
      variation_over(slab.size()).restore_mass(room_.thin[0], setting_.weight, room_.thin[1]);
    }
    take(kept, room_.thin[1] + kept.moved(-slab.first).begin() * arrays.x.page);
  });
}

template <class T>
void ConeSteps<T>::restrict_from(const ConeSteps& finer) {
  const Shelved& fine = finer.arrays.measured;
  const Sinogram<T> mean{finer.grid.fan, room_.views.views(), room_.sinograms[0]};
  const Sinogram<T> own{grid.fan, room_.views.views(), room_.sinograms[1]};
  for_stretches(grid.panel_rows, 1, [&](const Stretch& row) {
    const Stretch middle{2 * row.first + 1, 2 * row.first + 2};
    room_.shelf.get(fine, middle, mean.values);
    for (const int by : {-1, 1}) {
      const bool exists = middle.first + by < finer.grid.all_rows().end;
      Vectors<T>::add(space_of(fine.page), mean.values, 0.5,
                      room_.shelf.open(fine, middle.moved(exists ? by : 0), room_.sinograms[2]),
                      mean.values);
    }
    own.restrict_from(mean, T{0.5});
    room_.shelf.put(arrays.measured, row, own.values);
  });
  clear(arrays.x);
}

template <class T>
void ConeSteps<T>::interpolate_from(const ConeSteps& coarser) {
  const Shelved& coarse = coarser.arrays.x;
  const Transfer<T> transfer(room_.team, {grid.fan.rows, grid.fan.columns},
                             {coarser.grid.fan.rows, coarser.grid.fan.columns},
                             Prolongation::linear);
  const std::ptrdiff_t last = coarser.grid.all_slices().end - 1;
  const auto coarse_slice = [&](std::ptrdiff_t index, T* buffer) {
    const std::ptrdiff_t within = std::clamp<std::ptrdiff_t>(index, 0, last);
    return room_.shelf.open(coarse, {within, within + 1}, buffer);
  };
  for_stretches(grid.slices, 1, [&](const Stretch& slice) {
    T* mean = room_.thin[2];
    Vectors<T>::add(space_of(coarse.page), coarse_slice((slice.first - 1) / 2, room_.thin[0]), 1,
                    coarse_slice(slice.first / 2, room_.thin[1]), mean);
    Vectors<T>::add(space_of(coarse.page), mean, -0.5, mean, mean);
    transfer.interpolate(mean, room_.thin[3]);
    room_.shelf.put(arrays.x, slice, room_.thin[3]);
  });
}

MLBPGD_INSTANTIATE_CLASS(ConeSteps)

}  // namespace mlbpgd::detail
