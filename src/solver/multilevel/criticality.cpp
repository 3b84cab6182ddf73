#include "solver/multilevel/criticality.hpp"

#include <cmath>

#include "core/precision.hpp"
#include "solver/compact_kernel.hpp"
#include "solver/geometry/simplex.hpp"
#include "solver/multilevel/coarse_model.hpp"

namespace mlbpgd::detail {

template <class T>
double criticality(const Space<T>& space, const T* x, const T* gradient, double open_move) {
  // On the simplex, the best move takes all slack to the entry with the least gradient.
  const double base = space.set.total ? least_entry(space, gradient) : 0;
  return sum_blocks(*space.team, space.size, compact([&](Block block) {
    BlockBuffer<T> lower_buffer;
    BlockBuffer<T> upper_buffer;
    const T* lower = space.set.lower.read(block, lower_buffer);
    const T* upper = space.set.upper.read(block, upper_buffer);
    double total = 0;
    for (std::size_t i = 0; i < block.size; ++i) {
      const double slope = gradient[block.begin + i] - base;
      const double slack =
          slope > 0 ? x[block.begin + i] - lower[i] : upper[i] - x[block.begin + i];
      total += std::abs(slope) * (std::isinf(slack) ? open_move : slack);
    }
    return total;
  }));
}

template <class T>
bool criticality_carries_over(const Options& options, Level<T>& fine, Level<T>& coarse) {
  constexpr double papers_kappa = 0.49;
  fine.update_gradient_keeping_old();
  const double measure = criticality(fine.space, fine.x, fine.gradient);
  if (!(measure > 0 && measure >= options.min_criticality)) return false;
  restrict_level(fine, coarse);
  // R = Pᵀ/c. Times c, the coarse measure is the fine decrease that coarse moves promise: at most χ
  // whatever the transfer and the dimension.
  const double cells = std::exp2(fine.to_coarser.coarsened_axes());
  const double c = options.prolongation == Prolongation::transpose ? 1 : cells;
  return c * criticality(coarse.space, coarse.x, coarse.gradient, cells / c) >=
         options.kappa.value_or(papers_kappa) * measure;
}

#define INSTANTIATE(T)                                                      \
  template double criticality(const Space<T>&, const T*, const T*, double); \
  template bool criticality_carries_over(const Options&, Level<T>&, Level<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
