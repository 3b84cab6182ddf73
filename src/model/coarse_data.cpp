#include "model/coarse_data.hpp"

#include <cmath>
#include <limits>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
void restrict_with_gaps(Team& team, const Transfer<T>& transfer, BlockReader<T> fine,
                        T least_coverage, const View<T>& coarse, T* coverage) {
  // R(b·w)/R(w), where w is 1 for a measurement and 0 for a gap.
  T* means = coarse.data();
  for (T* out : {means, coverage}) {
    const auto read = [&, counting = out == coverage](Block block, BlockBuffer<T>& buffer) {
      const T* values = fine(block, buffer);
      dispatch([values, counting, size = block.size, out = buffer.data()] {
        const T share = counting ? 0 : 1;
#pragma omp simd
        for (std::size_t i = 0; i < size; ++i) {
          const T value = values[i];
          out[i] = std::isnan(value) ? 0 : share * value + (1 - share);
        }
      });
      return static_cast<const T*>(buffer.data());
    };
    transfer.restrict_point(read, out);
  }
  for_blocks(team, coarse.size(), [&](Block block) {
#pragma omp simd
    for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
      const T mean = means[i] / coverage[i];
      means[i] = coverage[i] > least_coverage ? mean : std::numeric_limits<T>::quiet_NaN();
    }
  });
}

#define INSTANTIATE(T)                                                                           \
  template void restrict_with_gaps(Team&, const Transfer<T>&, BlockReader<T>, T, const View<T>&, \
                                   T*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
