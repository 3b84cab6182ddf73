#include "model/draft/saturated_star.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
void concentrate(const View<T>& box, T sky, const PerAxis& widths) {
  // Should the source be a disc after all, it grows back from this share.
  constexpr double left_in_place = 0.15;
  const auto light = [sky](T value) { return std::max<double>(value - sky, 0); };
  PerAxis moments{};
  double flux = 0;
  for_elements(box, [&](const Index& at, T value) {
    flux += light(value);
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      moments[axis] += light(value) * static_cast<double>(at[axis]);
  });
  const auto bell = [&](const Index& at) {
    double exponent = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const double distance = static_cast<double>(at[axis]) - moments[axis] / flux;
      exponent -= std::pow(distance / std::max(widths[axis] / 4, 0.5), 2) / 2;
    }
    return std::exp(exponent);
  };
  double bells = 0;
  for_elements(box, [&](const Index& at, T /*value*/) { bells += bell(at); });
  if (!(flux > 0 && bells > 0)) return;
  for_elements(box, [&](const Index& at, T& value) {
    value += static_cast<T>((1 - left_in_place) * (flux * bell(at) / bells - light(value)));
  });
}

#define INSTANTIATE(T) template void concentrate(const View<T>&, T, const PerAxis&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
