#include "model/penalty/penalty.hpp"

#include "core/precision.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

template <class T>
LinePoint Penalty<T>::along(Team& team, const T* x, const T* direction, double alpha) const {
  if (weight == 0) return {0, 0};
  const auto kernel =
      kind == PenaltyKind::slope ? &SlopePenalty<T>::along : &AdaptivePenalty<T>::along;
  return kernel(*this, team, x, direction, static_cast<T>(alpha));
}

template <class T>
void Penalty<T>::add_gradient(Team& team, const T* x, T* gradient) const {
  if (weight == 0) return;
  const auto kernel = kind == PenaltyKind::slope ? &SlopePenalty<T>::add_gradient
                                                 : &AdaptivePenalty<T>::add_gradient;
  kernel(*this, team, x, gradient);
}

template <class T>
double Penalty<T>::greatest_curvature() const {
  double symbol = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    symbol += grid[axis] > 1 ? 4 * axis_factors[axis] : 0;
  return weight * symbol * (1 + bending * symbol) / (unit * unit);
}

template <class T>
Penalty<T> Penalty<T>::coarsened(const Shape& coarse) const {
  Penalty penalty = *this;
  penalty.grid = as_volume(coarse);
  // Along a coarsened axis, squared differences and second differences both grow four times.
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (penalty.grid[axis] != grid[axis]) penalty.axis_factors[axis] /= 4;
  }
  return penalty;
}

MLBPGD_INSTANTIATE_CLASS(Penalty)

}  // namespace mlbpgd::detail
