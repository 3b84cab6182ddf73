#include "operators/convolution/coarse_kernel.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

ConvolutionAxis halved(const ConvolutionAxis& fine, bool matched) {
  ConvolutionAxis axis = fine;
  axis.extent = fine.extent / 2;
  if (matched) {
    axis.lead = fine.lead / 2 + 1;
    axis.trail = fine.trail / 2 + 1;
  }
  axis.window = {fine.window.begin / 2, fine.window.end / 2};
  axis.window.end = std::max(axis.window.end, axis.extent - axis.trail);
  return axis;
}

template <class T>
void coarsen_taps(const ConvolutionAxes& fine, const T* fine_taps, const ConvolutionAxes& coarse,
                  bool matched, T* coarse_taps) {
  const View<T> target(coarse_taps, taps_of(coarse));
  std::fill_n(coarse_taps, target.size(), T{0});
  // R and P each blur by [1 2 1]/4. That shares a tap among the three nearest coarse ones.
  struct Shares {
    std::size_t first;
    std::size_t count;
    std::array<T, 3> weights;
  };
  const auto shares = [&](std::size_t axis, std::size_t tap) -> Shares {
    if (!matched || coarse[axis].extent == fine[axis].extent) return {tap, 1, {1}};
    const auto place = static_cast<std::size_t>(2 * coarse[axis].lead - fine[axis].lead) + tap;
    if (place % 2 == 1) return {place / 2, 2, {0.5, 0.5}};
    return {place / 2 - 1, 3, {0.125, 0.75, 0.125}};
  };
  for_elements(View<const T>(fine_taps, taps_of(fine)), [&](const Index& at, T value) {
    const Shares z = shares(0, at[0]);
    const Shares y = shares(1, at[1]);
    const Shares x = shares(2, at[2]);
    for_elements(target.crop({z.first, y.first, x.first}, {z.count, y.count, x.count}),
                 [&](const Index& k, T& tap) {
                   tap += value * z.weights[k[0]] * y.weights[k[1]] * x.weights[k[2]];
                 });
  });
}

#define INSTANTIATE(T) \
  template void coarsen_taps(const ConvolutionAxes&, const T*, const ConvolutionAxes&, bool, T*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
