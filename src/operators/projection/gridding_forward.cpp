// Gridding::project(): each stage of the back projection transposed, in reverse order.
#include <algorithm>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/projection/gridding.hpp"
#include "operators/projection/gridding_kernel.hpp"

namespace mlbpgd::detail {

using namespace gridding;

template <class T>
void Gridding<T>::columns_to_half(std::size_t first_column, T* scratch, const T* image) const {
  const std::size_t length = lengths_[0];
  const std::size_t pitch = 2 * (length + overhang);
  const std::size_t count = std::min(columns_at_once, grid_.columns - first_column);
  const std::size_t pairs = ceil_div(count, 2);
  std::fill_n(scratch, pairs * pitch, T{0});
  for (std::size_t row = 0; row < grid_.rows; ++row) {
    T* values = scratch + 2 * wrapped_index(row, grid_.rows, length);
    const T* pixels = image + row * grid_.columns + first_column;
    prefetch(pixels, 8 * grid_.columns, count);
    for (std::size_t i = 0; i < count; ++i)
      values[i / 2 * pitch + i % 2] = row_factors_[row] * pixels[i];
  }
  T* transformed = scratch + pairs * pitch;
  for (std::size_t pair = 0; pair < pairs; ++pair)
    along_grid_[0].forward(scratch + pair * pitch, transformed + pair * pitch);
  for (std::size_t row = 0; row < half_rows(); ++row) {
    std::array<T, 2 * columns_at_once> values{};
    const T* here = transformed + 2 * (row == 0 ? length - 1 : row - 1);
    const T* mirror = transformed + 2 * (row <= 1 ? 1 - row : length + 1 - row);
    for (std::size_t pair = 0; pair < pairs; ++pair, here += pitch, mirror += pitch) {
      T* two = &values[4 * pair];
      two[0] = here[0] + mirror[0];
      two[1] = here[1] - mirror[1];
      two[2] = here[1] + mirror[1];
      two[3] = mirror[0] - here[0];
    }
    T* target = half_ + 2 * (row * grid_.columns + first_column);
    prefetch(target, 16 * grid_.columns, values.size());
    std::copy_n(values.data(), 2 * count, target);
  }
}

template <class T>
void Gridding<T>::gather_band(Views views, std::size_t first_row, T* scratch, T* spectra) const {
  const std::size_t width = lengths_[1];
  const std::size_t pitch = 2 * (width + overhang);
  const std::size_t rows = std::min(band_rows + taps - 1, half_rows() - first_row);
  T* padded = scratch + rows * pitch;
  std::fill_n(padded, pitch, T{0});
  for (std::size_t row = 0; row < rows; ++row) {
    const T* values = half_ + 2 * (first_row + row) * grid_.columns;
    const std::size_t before = grid_.columns / 2;
    multiply(values, column_factors_, -1, before, padded + 2 * (width - before));
    multiply(values + 2 * before, column_factors_ + 2 * before, -1, grid_.columns - before, padded);
    T* line = scratch + row * pitch;
    along_grid_[1].forward(padded, line);
    std::copy_n(line, 2 * taps, line + 2 * width);
  }
  dispatch([&, weights = weights_] {
    for (std::size_t view = 0; view < views.count; ++view) {
      const Spoke spoke(grid_, lengths_, views[view]);
      T* spectrum = spectra + view * grid_.detectors;
      for (std::int64_t m = spoke.first_from(first_row),
                        end = spoke.first_from(first_row + band_rows);
           m < end; ++m) {
        const T* cells =
            scratch + (cell_of(spoke.y(m)) - first_row) * pitch + 2 * cell_of(spoke.x(m));
        const T* downwards = weights_at(weights, spoke.y(m));
        Cells<T> sum{};
        Cells<T> values;
        for (std::size_t tap = 0; tap < taps; ++tap, cells += pitch) {
          load(values, cells);
          sum += downwards[2 * tap] * values;
        }
        load(values, weights_at(weights, spoke.x(m)));
        sum *= values;
        spectrum[2 * m] = (sum[0] + sum[4]) + (sum[2] + sum[6]);
        spectrum[2 * m + 1] = (sum[1] + sum[5]) + (sum[3] + sum[7]);
      }
    }
  });
}

template <class T>
void Gridding<T>::spectra_to_rows(Views views, std::size_t first, T* scratch, T* sinogram) const {
  const std::size_t length = grid_.detectors;
  const std::size_t count = std::min<std::size_t>(2, views.count - first);
  T* rows = sinogram + first * length;
  std::fill_n(scratch, 2 * length, T{0});
  for (std::size_t which = 0; which < count; ++which) {
    const Heading& heading = views[first + which];
    T* spectrum = rows + which * length;
    const auto kept =
        static_cast<std::size_t>(Spoke(grid_, lengths_, heading).first_from(half_rows()));
    std::fill(spectrum + 2 * kept, spectrum + length, T{0});
    shift(heading, -1, spectrum);
    const std::size_t real = which;
    const std::size_t imaginary = 1 - which;
    const auto sign = static_cast<T>(which == 0 ? side_of(heading) : -side_of(heading));
    scratch[real] = spectrum[0];
    for (std::size_t m = 1; m < length / 2; ++m) {
      scratch[2 * m + real] += spectrum[2 * m];
      scratch[2 * (length - m) + real] += spectrum[2 * m];
      scratch[2 * m + imaginary] += sign * spectrum[2 * m + 1];
      scratch[2 * (length - m) + imaginary] -= sign * spectrum[2 * m + 1];
    }
  }
  T* both = scratch + 2 * length;
  along_views_.backward(scratch, both);
  for (std::size_t which = 0; which < count; ++which) {
    for (std::size_t i = 0; i < length; ++i) rows[which * length + i] = both[2 * i + which];
  }
}

template <class T>
void Gridding<T>::project(Views views, const T* image, T* sinogram) const {
  in_steps(grid_.columns, columns_at_once,
           [&](std::size_t column, T* scratch) { columns_to_half(column, scratch, image); });
  in_steps(half_rows(), band_rows,
           [&](std::size_t row, T* scratch) { gather_band(views, row, scratch, sinogram); });
  in_steps(views.count, 2,
           [&](std::size_t view, T* scratch) { spectra_to_rows(views, view, scratch, sinogram); });
}

#define INSTANTIATE(T) template void Gridding<T>::project(Views, const T*, T*) const;
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
