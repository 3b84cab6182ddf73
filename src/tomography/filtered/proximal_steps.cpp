#include "tomography/filtered/proximal_steps.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "solver/vectors.hpp"
#include "tomography/filtered/step_constants.hpp"

namespace mlbpgd::detail {

template <class T>
void ProximalSteps<T>::carve_scratch(Arena& arena) {
  const Level<T>& level = levels_[0];
  variation_.team = level.space.team;
  variation_.grid = as_volume(level.shape);
  variation_.upper = level.domain.upper.constant;
  variation_.across = level.spare;
  variation_.down = arena.take<T>(level.space.size);
  if (variation_.grid[0] > 1) variation_.deep = arena.take<T>(level.space.size);
  change_ = arena.take<T>(rays_);
}

template <class T>
void ProximalSteps<T>::find_residual(const T* sinogram) {
  op_.forward(levels_[0].x, change_);
  levels_.work += 0.5;
  Vectors<T>::add({variation_.team, rays_, {}, 0}, change_, -1, sinogram, change_);
}

template <class T>
void ProximalSteps<T>::begin(const Setting& setting, T* sinogram, FunctionRef<bool()> write_start) {
  Level<T>& level = levels_[0];
  Team& team = *variation_.team;
  weight_ = setting.weight;
  curvature_ = proximal::usual_curvature;
  run_ = 0;
  variation_.rounding = proximal::rounding_share * weight_;
  variation_.links = setting.links;
  variation_.lower = setting.lower;
  variation_.forget();
  copy_array<T>(team, level.x, level.space.size, level.gradient);
  variation_.denoise(level.gradient, weight_, proximal::first_rounds, level.x);
  if (setting.has_surroundings) {
    find_residual(sinogram);
    fit_.move_outside_matter(change_, sinogram);
  }
  if (write_start() || !setting.has_surroundings) find_residual(sinogram);
  misfit_ = fit_.weigh(change_, sinogram).own / 2;
  pull_ = sinogram;
  copy_array<T>(team, change_, rays_, pull_);
  fill_array<T>(team, level.direction, level.space.size, 0);
  penalty_ = weight_ * variation_.value(level.x);
  level.moved_to(misfit_ + penalty_);
}

template <class T>
bool ProximalSteps<T>::step(Level<T>& level) {
  for (int tries = 0; tries < proximal::most_tries; ++tries) {
    if (try_step(level, run_ / (run_ + 3.0))) return true;
  }
  return false;
}

template <class T>
bool ProximalSteps<T>::try_step(Level<T>& level, double momentum) {
  // The misfit is quadratic, so its gradient ahead of x follows from the last step's change.
  const auto ahead = [&, share = static_cast<T>(momentum)](std::size_t begin, std::size_t count,
                                                           T* out) {
    for (std::size_t i = 0; i < count; ++i) out[i] = pull_[begin + i] + share * change_[begin + i];
  };
  op_.adjoint(ahead, level.gradient);
  Vectors<T>::add(level.space, level.x, -1 / curvature_, level.gradient, level.gradient);
  if (momentum > 0)
    Vectors<T>::add(level.space, level.gradient, momentum, level.direction, level.gradient);
  variation_.denoise(level.gradient, weight_ / curvature_, proximal::rounds_a_step,
                     level.direction);
  double penalty = weight_ * variation_.value(level.direction);
  Vectors<T>::add(level.space, level.direction, -1, level.x, level.direction);

  op_.forward(level.direction, change_);
  levels_.work += 1;
  const auto [bend, slope] = fit_.weigh(change_, pull_);
  const double length = Vectors<T>::dot(level.space, level.direction, level.direction);
  if (bend > curvature_ * length) curvature_ = 1.2 * bend / length;
  // The penalty is convex, so along the step it lies below its chord.
  const double descent = penalty_ - penalty - slope;
  const double share = descent > bend / 2 ? 1 : descent / bend;
  run_ = share == 1 ? run_ + 1 : 0;
  if (!(share > 0)) return false;

  Vectors<T>::add(level.space, level.x, share, level.direction, level.x);
  level.space.set = level.domain;
  Vectors<T>::clamp(level.space, level.x);
  Vectors<T>::add({variation_.team, rays_, {}, 0}, pull_, share, change_, pull_);
  if (share < 1) penalty = weight_ * variation_.value(level.x);
  misfit_ += share * (slope + share * bend / 2);
  penalty_ = penalty;
  // Rounding must not make it rise.
  level.moved_to(std::min(misfit_ + penalty_, level.value));
  return true;
}

// Level::gradient still holds what the last step has denoised. The objective does not see this.
template <class T>
void ProximalSteps<T>::restore_mass() {
  if (weight_ > 0) variation_.restore_mass(levels_[0].gradient, weight_, levels_[0].x);
}

MLBPGD_INSTANTIATE_CLASS(ProximalSteps)

}  // namespace mlbpgd::detail
