#include "operators/projection/gridding.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/projection/gridding_kernel.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

using namespace gridding;

std::size_t grid_length(std::size_t pixels) {
  return fft_length_for(std::max<std::size_t>(pixels + pixels / 2, 16));
}

/// The exponential of a semicircle, at a distance in cells.
double kernel(double distance) {
  const double share = 2 * distance / taps;
  return std::exp(8.2 * (std::sqrt(std::max(1 - share * share, 0.0)) - 1));
}

/// The kernel's transform at a frequency in cycles a cell.
class KernelTransform {
 public:
  KernelTransform() {
    for (std::size_t i = 0; i < nodes; ++i)
      values_[i] = kernel((static_cast<double>(i) + 0.5) * step);
  }
  double operator()(double frequency) const {
    const double turn = 2 * pi * frequency * step;
    const double twice_cosine = 2 * std::cos(turn);
    double here = std::cos(turn / 2);
    double before = here;
    double sum = 0;
    for (const double value : values_) {
      sum += value * here;
      before = std::exchange(here, twice_cosine * here - before);
    }
    return 2 * step * sum;
  }

 private:
  static constexpr std::size_t nodes = 32;
  static constexpr double step = taps / 2.0 / nodes;
  std::array<double, nodes> values_{};
};

double from_middle(std::size_t index, std::size_t count) {
  const std::size_t middle = count / 2;
  return static_cast<double>(index) - static_cast<double>(middle);
}

/// Multiplies sample m by scale·e^(i·m·turn).
template <class T>
MLBPGD_INLINE void rotate(T* samples, std::size_t count, double turn, T scale) {
  constexpr std::size_t run = 32;
  std::array<T, run> cosines{};
  std::array<T, run> sines{};
  const auto turned = [](const Heading& a, const Heading& b) {
    return Heading{a.cos * b.cos - a.sin * b.sin, a.cos * b.sin + a.sin * b.cos};
  };
  const Heading one = Heading::of(turn);
  Heading stride;
  for (std::size_t i = 0; i < run; ++i, stride = turned(stride, one)) {
    cosines[i] = scale * static_cast<T>(stride.cos);
    sines[i] = scale * static_cast<T>(stride.sin);
  }
  Heading base;
  for (std::size_t first = 0; first < count; first += run, base = turned(base, stride)) {
    T* some = samples + 2 * first;
    const auto cosine = static_cast<T>(base.cos);
    const auto sine = static_cast<T>(base.sin);
    const std::size_t size = std::min(run, count - first);
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) {
      const T c = cosine * cosines[i] - sine * sines[i];
      const T s = cosine * sines[i] + sine * cosines[i];
      const T real = some[2 * i];
      some[2 * i] = real * c - some[2 * i + 1] * s;
      some[2 * i + 1] = real * s + some[2 * i + 1] * c;
    }
  }
}

}  // namespace

ScanGrid widened(const ScanGrid& grid) {
  const double diagonal =
      std::hypot(static_cast<double>(grid.rows), static_cast<double>(grid.columns)) /
      grid.ray_spacing();
  const double farthest =
      std::max(grid.center, static_cast<double>(grid.detectors - 1) - grid.center);
  ScanGrid wide = grid;
  wide.detector_spacing = grid.ray_spacing() * grid.pixel_size;
  wide.source_to_axis = wide.source_to_detector = 0;
  wide.detectors = fft_length_for(static_cast<std::size_t>(std::max(diagonal, 2 * farthest)) + 8);
  const std::size_t middle = wide.detectors / 2;
  wide.center =
      static_cast<double>(middle) + (grid.fan() ? 0 : grid.center - std::floor(grid.center));
  return wide;
}

template <class T>
bool Gridding<T>::serves(const ScanGrid& grid) {
  return grid_length(std::max(grid.rows, grid.columns)) > 0;
}

template <class T>
Gridding<T>::Gridding(const ScanGrid& grid, Team& team, Arena& arena)
    : grid_(grid),
      team_(team),
      lengths_{grid_length(grid.rows), grid_length(grid.columns)},
      along_views_(grid.detectors, arena),
      along_grid_{{{lengths_[0], arena}, {lengths_[1], arena}}},
      weights_(arena.take<T>(phases * 2 * taps)),
      row_factors_(arena.take<T>(grid.rows)),
      column_factors_(arena.take<T>(2 * grid.columns)) {}

template <class T>
std::size_t Gridding<T>::half_rows() const {
  return lengths_[0] / 2 + taps;
}

template <class T>
void Gridding<T>::carve_scratch(Arena& arena) {
  half_ = arena.take<T>(2 * half_rows() * grid_.columns);
  const std::size_t for_band = (band_rows + 2 * taps) * (lengths_[1] + overhang);
  const std::size_t for_columns = columns_at_once * (lengths_[0] + overhang);
  scratch_size_ = round_up(2 * std::max({2 * grid_.detectors, for_band, for_columns}), cache_line);
  scratch_ = arena.take<T>(team_.size() * scratch_size_);
}

template <class T>
bool Gridding<T>::prepare() {
  for (std::size_t i = 0; i < phases * 2 * taps; ++i) {
    const std::size_t phase = i / (2 * taps);
    const std::size_t tap = i / 2 % taps;
    weights_[i] = static_cast<T>(
        kernel((static_cast<double>(phase) + 0.5) / phases + 1 - static_cast<double>(tap)));
  }
  const KernelTransform transform;
  for (std::size_t row = 0; row < grid_.rows; ++row) {
    row_factors_[row] = static_cast<T>(
        1 / transform(from_middle(row, grid_.rows) / static_cast<double>(lengths_[0])));
  }
  for (std::size_t column = 0; column < grid_.columns; ++column) {
    const auto length = static_cast<double>(lengths_[1]);
    const double frequency = from_middle(column, grid_.columns) / length;
    // A row of the grid begins one cell below the lowest frequency.
    const Heading shift = Heading::of(-2 * pi * frequency * (length / 2 + 1));
    column_factors_[2 * column] = static_cast<T>(shift.cos / transform(frequency));
    column_factors_[2 * column + 1] = static_cast<T>(shift.sin / transform(frequency));
  }
  const auto plan = [&](Fft<T>& fft, std::size_t length) {
    return fft.plan(1, length, scratch_, scratch_ + 2 * length);
  };
  return plan(along_views_, grid_.detectors) && plan(along_grid_[0], lengths_[0]) &&
         plan(along_grid_[1], lengths_[1]);
}

template <class T>
void Gridding<T>::shift(const Heading& heading, double direction, T* spectrum) const {
  const double down = from_middle(0, grid_.rows) + grid_.axis_row;
  const double across = from_middle(0, grid_.columns) + grid_.axis_column;
  const double middle =
      grid_.center + (down * heading.sin - across * heading.cos) / grid_.ray_spacing();
  const auto length = static_cast<double>(grid_.detectors);
  dispatch([&, factors = response, count = grid_.detectors / 2] {
    rotate(spectrum, count, direction * side_of(heading) * 2 * pi * middle / length,
           static_cast<T>(0.5 / length));
    if (factors == nullptr) return;
#pragma omp simd
    for (std::size_t m = 0; m < count; ++m) {
      spectrum[2 * m] *= factors[m];
      spectrum[2 * m + 1] *= factors[m];
    }
  });
}

template <class T>
void Gridding<T>::multiply(const T* values, const T* factors, T direction, std::size_t count,
                           T* out) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      const T sine = direction * factors[2 * i + 1];
      out[2 * i] = values[2 * i] * factors[2 * i] - values[2 * i + 1] * sine;
      out[2 * i + 1] = values[2 * i] * sine + values[2 * i + 1] * factors[2 * i];
    }
  });
}

template <class T>
void Gridding<T>::rows_to_spectra(Views views, std::size_t first, T* scratch, T* sinogram) const {
  const std::size_t length = grid_.detectors;
  const std::size_t count = std::min<std::size_t>(2, views.count - first);
  T* rows = sinogram + first * length;
  const T* second = rows + (count - 1) * length;
  for (std::size_t i = 0; i < length; ++i) {
    scratch[2 * i] = rows[i];
    scratch[2 * i + 1] = second[i];
  }
  T* both = scratch + 2 * length;
  along_views_.forward(scratch, both);
  for (std::size_t which = 0; which < count; ++which) {
    const Heading& heading = views[first + which];
    // A real row's spectrum is the even part of that of both; an imaginary row's, the odd part.
    const std::size_t real = which;
    const std::size_t imaginary = 1 - which;
    const auto sign = static_cast<T>(which == 0 ? side_of(heading) : -side_of(heading));
    T* spectrum = rows + which * length;
    spectrum[0] = both[real];
    spectrum[1] = 0;
    for (std::size_t m = 1; m < length / 2; ++m) {
      spectrum[2 * m] = both[2 * m + real] + both[2 * (length - m) + real];
      spectrum[2 * m + 1] = sign * (both[2 * m + imaginary] - both[2 * (length - m) + imaginary]);
    }
    shift(heading, 1, spectrum);
  }
}

template <class T>
void Gridding<T>::spread_band(Views views, const T* spectra, std::size_t first_row,
                              T* scratch) const {
  const std::size_t width = lengths_[1];
  const std::size_t pitch = 2 * (width + overhang);
  const std::size_t rows = std::min(band_rows, half_rows() - first_row);
  // The band lies below rows for the kernels that begin above it.
  constexpr std::size_t above = taps - 1;
  std::fill_n(scratch, (rows + 2 * above) * pitch, T{0});
  dispatch([&, weights = weights_] {
    for (std::size_t view = 0; view < views.count; ++view) {
      const Spoke spoke(grid_, lengths_, views[view]);
      const T* spectrum = spectra + view * grid_.detectors;
      for (std::int64_t m = spoke.first_from(first_row - std::min(first_row, above)),
                        end = spoke.first_from(first_row + rows);
           m < end; ++m) {
        const T real = spectrum[2 * m];
        const T imaginary = spectrum[2 * m + 1];
        Cells<T> spread;
        load(spread, weights_at(weights, spoke.x(m)));
        spread *= Cells<T>{real, imaginary, real, imaginary, real, imaginary, real, imaginary};
        T* cells =
            scratch + (cell_of(spoke.y(m)) + above - first_row) * pitch + 2 * cell_of(spoke.x(m));
        const T* downwards = weights_at(weights, spoke.y(m));
        for (std::size_t tap = 0; tap < taps; ++tap, cells += pitch) {
          Cells<T> sum;
          load(sum, cells);
          store(cells, sum + downwards[2 * tap] * spread);
        }
      }
    }
  });

  T* transformed = scratch;
  for (std::size_t row = 0; row < rows; ++row) {
    T* line = scratch + (row + above) * pitch;
    for (std::size_t i = 0; i < 2 * taps; ++i) line[i] += line[2 * width + i];
    along_grid_[1].backward(line, transformed);
    T* out = half_ + 2 * (first_row + row) * grid_.columns;
    const std::size_t before = grid_.columns / 2;
    multiply(transformed + 2 * (width - before), column_factors_, 1, before, out);
    multiply(transformed, column_factors_ + 2 * before, 1, grid_.columns - before,
             out + 2 * before);
  }
}

// Each column gets its conjugate mirror image added, which makes it real; so two share an FFT.
template <class T>
void Gridding<T>::half_to_columns(std::size_t first_column, T* scratch, T* image) const {
  const std::size_t length = lengths_[0];
  const std::size_t pitch = 2 * (length + overhang);
  const std::size_t count = std::min(columns_at_once, grid_.columns - first_column);
  const std::size_t pairs = ceil_div(count, 2);
  std::fill_n(scratch, pairs * pitch, T{0});
  for (std::size_t row = 0; row < half_rows(); ++row) {
    std::array<T, 2 * columns_at_once> values{};
    const T* source = half_ + 2 * (row * grid_.columns + first_column);
    prefetch(source, 16 * grid_.columns, values.size());
    std::copy_n(source, 2 * count, values.data());
    T* here = scratch + 2 * (row == 0 ? length - 1 : row - 1);
    T* mirror = scratch + 2 * (row <= 1 ? 1 - row : length + 1 - row);
    for (std::size_t pair = 0; pair < pairs; ++pair, here += pitch, mirror += pitch) {
      const T* two = &values[4 * pair];
      here[0] += two[0] - two[3];
      here[1] += two[1] + two[2];
      mirror[0] += two[0] + two[3];
      mirror[1] += two[2] - two[1];
    }
  }
  T* transformed = scratch + pairs * pitch;
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    along_grid_[0].backward(scratch + pair * pitch, transformed + pair * pitch);
  }
  for (std::size_t row = 0; row < grid_.rows; ++row) {
    const T* values = transformed + 2 * wrapped_index(row, grid_.rows, length);
    T* out = image + row * grid_.columns + first_column;
    prefetch(out, 8 * grid_.columns, count);
    for (std::size_t i = 0; i < count; ++i)
      out[i] = row_factors_[row] * values[i / 2 * pitch + i % 2];
  }
}

template <class T>
void Gridding<T>::in_steps(std::size_t count, std::size_t step,
                           FunctionRef<void(std::size_t, T*)> visit) const {
  team_.run(ceil_div(count, step), [&](std::size_t task, std::size_t worker) {
    visit(task * step, scratch_ + worker * scratch_size_);
  });
}

template <class T>
void Gridding<T>::back_project(Views views, T* sinogram, T* image) const {
  in_steps(views.count, 2,
           [&](std::size_t view, T* scratch) { rows_to_spectra(views, view, scratch, sinogram); });
  in_steps(half_rows(), band_rows,
           [&](std::size_t row, T* scratch) { spread_band(views, sinogram, row, scratch); });
  in_steps(grid_.columns, columns_at_once,
           [&](std::size_t column, T* scratch) { half_to_columns(column, scratch, image); });
}

MLBPGD_INSTANTIATE_CLASS(Gridding)

}  // namespace mlbpgd::detail
