#include "tomography/calibration/fan_direction.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t samples_on_each_axis = 96;
constexpr double least_pairs = 100;

}  // namespace

template <class T>
bool turns_the_other_way(const Sinogram<T>& sinogram, const ViewTable& views) {
  const ScanGrid& grid = sinogram.grid;
  if (!grid.fan()) return false;
  std::array<double, 2> misfits{};
  std::array<double, 2> pairs{};
  for (std::size_t k = 0; k < grid.detectors; k += ceil_div(grid.detectors, samples_on_each_axis)) {
    const double offset = static_cast<double>(k) - grid.center;
    const double mirror = grid.center - offset;
    if (!(mirror >= 0 && mirror < static_cast<double>(grid.detectors - 1))) continue;
    const auto left = static_cast<std::size_t>(mirror);
    const auto opposite = [&](std::size_t view) {
      const T* row = sinogram.row(view) + left;
      return row[0] + (mirror - static_cast<double>(left)) * (row[1] - row[0]);
    };
    const double tilt = std::atan(offset * grid.detector_spacing / grid.source_to_detector);
    for (std::size_t view = 0; view < views.count();
         view += ceil_div(views.count(), samples_on_each_axis)) {
      for (const std::size_t reversed : {0, 1}) {
        const auto near = views.around(views.angle(view) + pi + (reversed == 1 ? 2 : -2) * tilt, 0);
        if (!near) continue;
        const double value =
            (1 - near->share) * opposite(near->before) + near->share * opposite(near->after);
        misfits[reversed] += std::pow(value - sinogram.row(view)[k], 2);
        ++pairs[reversed];
      }
    }
  }
  return std::min(pairs[0], pairs[1]) >= least_pairs &&
         misfits[1] / pairs[1] < misfits[0] / pairs[0] / 2;
}

#define INSTANTIATE(T) template bool turns_the_other_way(const Sinogram<T>&, const ViewTable&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
