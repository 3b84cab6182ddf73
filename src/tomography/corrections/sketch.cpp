#include "tomography/corrections/sketch.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
void Sketch<T>::draw() {
  trust.assess(slice, trial, HUGE_VAL);
  back_projection.run(trial, around, image);
  work += 0.5;
}

template <class T>
void Sketch<T>::smooth() const {
  const std::size_t rows = trial.grid.rows;
  const std::size_t width = trial.grid.columns;
  for (std::size_t row = 0; row < rows; ++row) {
    const T* here = image + row * width;
    const T* above = here - (row > 0 ? width : 0);
    const T* below = here + (row + 1 < rows ? width : 0);
    const auto column = [&](std::size_t i) { return above[i] + here[i] + below[i]; };
    for (std::size_t i = 0; i < width; ++i) {
      model[row * width + i] =
          (column(i > 0 ? i - 1 : i) + column(i) + column(std::min(i + 1, width - 1))) / 9;
    }
  }
}

template <class T>
void Sketch<T>::project() {
  op.forward(model, projected.values);
  work += 0.5;
}

template <class T>
typename Sketch<T>::Material Sketch<T>::main_material(double limit) const {
  // A prime, so that the sample does not keep to a few columns.
  const std::size_t stride = pixels() > 20000 ? 7 : 1;
  const auto mass_below = [&](double value) {
    double sum = 0;
    for (std::size_t i = 0; i < pixels(); i += stride)
      sum += model[i] > 0 && model[i] <= value ? model[i] : 0;
    return sum;
  };
  double low = 0;
  double high = std::min<double>(limit, *std::max_element(model, model + pixels()));
  const double kept = mass_below(high);
  if (!(kept > 0)) return {0, 0};
  for (int halvings = 0; halvings < 16; ++halvings) {
    const double middle = (low + high) / 2;
    (mass_below(middle) < kept / 2 ? low : high) = middle;
  }
  return {high, kept / mass_below(HUGE_VAL)};
}

MLBPGD_INSTANTIATE_CLASS(Sketch)

}  // namespace mlbpgd::detail
