#include "solver/multilevel/cycle.hpp"

#include "core/precision.hpp"
#include "solver/multilevel/coarse_model.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

template <class T>
typename Cycle<T>::Visit Cycle<T>::visit(std::size_t index) {
  Level<T>& level = levels_[index];
  const bool finest = index == 0;
  const bool coarsest = index + 1 == levels_.size();

  for (int step = 0; step < level.steps; ++step) {  // m_ℓ steps on ψ_ℓ; none on the finest level
    if (!level.stepper->step(level)) break;
  }
  if (coarsest || !triggers_[index].fires(levels_.options(), level, levels_[index + 1])) {
    if (finest) level.stepper->step(level);
    return {false, false};
  }

  Level<T>& coarse = levels_[index + 1];
  restrict_level(level, coarse);                           // x⁰ = Rx, and the set C_{ℓ+1}
  make_coherent(coarse);                                   // ψ_{ℓ+1}
  visit(index + 1);                                        // minimise it, approximately
  const bool corrected = apply_correction(coarse, level);  // z = x + αP(x_{ℓ+1} − x⁰)
  level.stepper->step(level);                              // post-smoothing
  return {true, corrected};
}

template <class T>
CycleResult Cycle<T>::iterate() {
  const double value = levels_[0].value;
  const double work = levels_.work;
  levels_[0].moved = 0;
  const Visit outcome = visit(0);
  triggers_[0].record(levels_.options(), outcome.asked, value - levels_[0].value,
                      levels_.work - work);
  return {levels_[0].value < value, outcome.corrected, levels_[0].moved};
}

template <class T>
Cycle<T>::Cycle(Hierarchy<T>& levels) : levels_(levels) {
  for (std::size_t index = 0; index < levels.size(); ++index) {
    levels[index].gradient_current = false;
    levels[index].vacate();
    levels[index].stepper->reset();
  }
}

template <class T>
void Cycle<T>::begin() {
  levels_[0].begin();
}

template <class T>
void Cycle<T>::begin_from_coarsest(FunctionRef<bool()> keep_going) {
  for (std::size_t index = levels_.size() - 1; index > 0; --index) {
    Level<T>& level = levels_[index];
    level.begin();
    for (int step = 0; step < level.start_steps; ++step) {
      if (!keep_going() || !level.stepper->step(level)) break;
    }
    Level<T>& finer = levels_[index - 1];
    // A penalty on bending would take the kinks of a linear interpolation for detail.
    const Transfer<T> cubic(*level.space.team, finer.shape, level.shape, Prolongation::cubic);
    (finer.nearly_quadratic ? cubic : finer.to_coarser).interpolate(level.x, finer.x);
    // Cubic interpolation can overshoot, and the finer level's bounds can be tighter.
    finer.start_inside(static_cast<T>(Vectors<T>::total(level.space, level.x) /
                                      static_cast<double>(level.space.size)));
  }
  begin();
}

MLBPGD_INSTANTIATE_CLASS(Cycle)

}  // namespace mlbpgd::detail
