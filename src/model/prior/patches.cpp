// Prior::patches(): plug-and-play with the patch filter, on the image and on its half.
#include <cmath>

#include "core/precision.hpp"
#include "model/prior/patch_filter.hpp"
#include "model/prior/plug_and_play.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// A threshold gives the guide for Wiener's filter, which takes the patches that it left out.
template <class T>
void denoise_patches(const Level<T>& level, const Shape& grid, T* scratch,
                     const Denoising<T>& task) {
  const PatchFilter<T> filter{level.space.team, grid, scratch, level.spare};
  const auto shift = static_cast<std::size_t>(task.round % 2);
  filter.threshold(task.noisy, splitting_constants().threshold * task.sigma, shift,
                   level.direction);
  filter.wiener(task.noisy, level.direction, task.sigma, 1 - shift, task.denoised);
}

/// A patch keeps its mean, and so the noise that is wider than itself. A grid of half the size
/// gives the result's smooth part instead.
template <class T>
void denoise_on_two_grids(const Level<T>& level, T* scratch, const Denoising<T>& task) {
  const Shape grid = as_volume(level.shape);
  denoise_patches(level, grid, scratch, task);
  Shape half = grid;
  double sigma = task.sigma;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (grid[axis] < 2 * PatchFilter<T>::side) continue;
    half[axis] /= 2;
    sigma *= splitting_constants().halved_noise;
  }
  if (half == grid) return;
  const Transfer<T> transfer(*level.space.team, grid, half, Prolongation::linear);
  T* means = level.gradient;
  T* denoised = means + half.size();
  transfer.restrict_point(task.noisy, means);
  denoise_patches(level, half, scratch, {task.round, means, sigma, denoised});
  transfer.restrict_point(task.denoised, means);
  Vectors<T>::add({level.space.team, half.size(), {}, 0}, denoised, -1, means, means);
  transfer.add_prolonged(means, task.denoised);
}

template <class T>
class PatchesKind final : public PriorKind<T> {
 public:
  std::size_t halo() const override { return 2 * PatchFilter<T>::side; }
  double default_share(const ImageFacts<T>& facts, const PenaltyRule& rule) const override {
    return share_for_start(facts, rule);
  }
  std::size_t scratch(const PriorParts<T>& /*prior*/, const Level<T>& finest) const override {
    return round_up(finest.space.size, cache_line) +
           finest.space.team->size() * PatchFilter<T>::scratch(as_volume(finest.shape));
  }

  Status solve(const PriorParts<T>& /*prior*/, T* scratch, Restoration<T>& problem,
               const Part<T>& part, Run<T>& run) const override {
    const Level<T>& level = problem.levels()[0];
    const auto denoise = [&](const Denoising<T>& task) {
      denoise_on_two_grids(level, scratch + round_up(level.space.size, cache_line), task);
      return true;
    };
    return plug_and_play<T>(problem, part, scratch, denoise, run);
  }
};

}  // namespace

template <class T>
const PriorKind<T>* patches_kind() {
  static constexpr PatchesKind<T> kind{};
  return &kind;
}

#define INSTANTIATE(T) template const PriorKind<T>* patches_kind<T>();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
