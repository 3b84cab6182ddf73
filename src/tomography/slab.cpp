#include "tomography/slab.hpp"

#include <algorithm>
#include <cmath>
#include <new>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "tomography/calibration/likeness.hpp"

namespace mlbpgd::detail {
namespace {

template <class Value>
View<Value> page_of(const View<Value>& stack, std::size_t slice) {
  if (stack.empty() || stack.shape().rank() < max_rank) return stack;
  return with_rank(stack.crop({slice, 0, 0}, {1, stack.shape()[1], stack.shape()[2]}), 2);
}

}  // namespace

template <class T>
Slab<T>::Slab(const Tomography<T>& problem, Arena& arena)
    : count(as_volume(problem.shape)[0]),
      grid(grid_of(problem.scan, plane_of(problem.shape))),
      views(problem.scan.angles.size(), arena),
      rays(arena.take<T>(count * rays_in_slice())),
      slices(arena.take<SliceState>(count)),
      links(arena.take<T>(count)),
      rings_(arena.take<T>(count * grid.detectors)),
      line_(arena.take<T>(grid.detectors)) {
  if (count == 1 || !problem.last_center) return;
  lean_ = (*problem.last_center - grid.center) / static_cast<double>(count - 1);
  grid.center = (grid.center + *problem.last_center) / 2;
}

template <class T>
Status Slab<T>::load(ScanExaminer<T>& examiner, View<const T> data, View<const std::uint8_t> mask) {
  for (std::size_t slice = 0; slice < count; ++slice) {
    SliceState& state = *new (slices + slice) SliceState;
    const double shift = lean_ * (static_cast<double>(slice) - static_cast<double>(count - 1) / 2);
    Sinogram<T> own = sinogram(slice);
    own.grid.center += shift;
    const Sinogram<T> rings{grid, {}, rings_ + slice * grid.detectors};
    const Result<ScanFacts> facts =
        examiner.examine(page_of(data, slice), page_of(mask, slice), views.order(), own,
                         rings.values, state.summary);
    if (!facts) return facts.status();
    state.facts = *facts;
    links[slice] = 0;
    if (shift == 0) continue;
    for (std::size_t view = 0; view < views.count(); ++view) own.shift_row(view, shift, line_);
    if (ring_weights(slice) != nullptr) rings.shift_row(0, std::round(shift), line_);
  }
  const SliceState& typical = slices[typical_slice()];
  for (std::size_t slice = 0; slice < count; ++slice) {
    if (slices[slice].facts.rays.is_empty()) continue;
    slices[slice].summary.level = typical.summary.level;
    slices[slice].summary.smoothing = typical.summary.smoothing;
    slices[slice].facts.variation_weight = typical.facts.variation_weight;
  }
  return {};
}

template <class T>
std::size_t Slab<T>::typical_slice() const {
  const auto mass = [](const SliceState& state) {
    return std::max(state.facts.rays.mean, state.facts.rays.negative_rms);
  };
  std::size_t best = 0;
  double least_distance = HUGE_VAL;
  for (std::size_t slice = 0; slice < count; ++slice) {
    double distance = 0;
    for (const SliceState* other = slices; other != slices + count; ++other) {
      distance += mass(*other) *
                  std::abs(other->facts.variation_weight - slices[slice].facts.variation_weight);
    }
    if (slices[slice].facts.rays.is_empty() || distance >= least_distance) continue;
    best = slice;
    least_distance = distance;
  }
  return best;
}

template <class T>
void Slab<T>::link() const {
  const auto page = [&](std::size_t slice) {
    return View<const T>(sinogram(slice).values, {views.count(), grid.detectors});
  };
  for (std::size_t slice = 0; slice + 1 < count; ++slice) {
    if (slices[slice].facts.rays.is_empty() || slices[slice + 1].facts.rays.is_empty() ||
        likeness_of(page(slice), page(slice + 1), nullptr) == Likeness::unlike)
      continue;
    links[slice] = 1;
    slices[slice].summary.linked_slices = slices[slice + 1].summary.linked_slices = 1;
  }
}

template <class T>
Summary Slab<T>::summary() const {
  const std::size_t typical = typical_slice();
  Summary all = slices[typical].summary;
  Repairs& repairs = all.repairs;
  for (std::size_t slice = 0; slice < count; ++slice) {
    if (slice == typical) continue;
    const Summary& own = slices[slice].summary;
    all.non_finite += own.non_finite;
    all.negative += own.negative;
    all.linked_slices += own.linked_slices;
    for (const auto field : {&Repairs::zingers, &Repairs::dead_detectors, &Repairs::starved_rays,
                             &Repairs::metal_pixels})
      repairs.*field += own.repairs.*field;
    for (const auto field : {&Repairs::stripe_level, &Repairs::beam_drift})
      repairs.*field = std::max(repairs.*field, own.repairs.*field);
    for (const auto field : {&Repairs::outside_matter, &Repairs::signed_image})
      repairs.*field = repairs.*field || own.repairs.*field;
  }
  return all;
}

template <class T>
void Slab<T>::share_out(const Summary& whole) const {
  for (std::size_t slice = 0; slice < count; ++slice) {
    Summary& own = slices[slice].summary;
    own.stop = whole.stop;
    own.iterations = whole.iterations;
    own.corrections = whole.corrections;
    own.offset = whole.offset;
    own.objective = whole.objective / static_cast<double>(count);
    own.work = whole.work;
    own.seconds = whole.seconds / static_cast<double>(count);
  }
}

MLBPGD_INSTANTIATE_CLASS(Slab)

}  // namespace mlbpgd::detail
