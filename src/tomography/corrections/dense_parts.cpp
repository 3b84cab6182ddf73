#include "tomography/corrections/dense_parts.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Of the densest pixel: fainter ones may be its streaks.
constexpr double streak_share = 0.25;
/// Bone is twice as dense as flesh, and no metal.
constexpr double least_density_ratio = 3;
/// With less of the mass beside it, the dense part is the object itself.
constexpr double least_other_mass = 0.1;
/// In pixels: a shorter path only grazes the margin that smoothing has added.
constexpr double least_path = 0.5;

}  // namespace

template <class T>
std::size_t find_dense_parts(Sketch<T>& sketch, DensePixel<T>* pixels, std::size_t room) {
  sketch.smooth();
  T* model = sketch.model;
  const double densest = *std::max_element(model, model + sketch.pixels());
  const auto rest = sketch.main_material(densest / least_density_ratio);
  if (rest.share < least_other_mass) return 0;
  const double limit = std::max(streak_share * densest, least_density_ratio * rest.density);
  std::size_t count = 0;
  for (std::size_t i = 0; i < sketch.pixels(); ++i) {
    model[i] = model[i] > limit ? 1 : 0;
    if (model[i] == 0) continue;
    if (count == room) return 0;
    pixels[count++] = {i, sketch.image[i]};
  }
  if (count == 0) return 0;
  sketch.project();
  sketch.projected.add(static_cast<T>(-least_path * sketch.trial.grid.pixel_size));
  return count;
}

#define INSTANTIATE(T) \
  template std::size_t find_dense_parts(Sketch<T>&, DensePixel<T>*, std::size_t);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
