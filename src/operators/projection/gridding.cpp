#include "operators/projection/gridding.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t taps = 4;
constexpr int phase_bits = 9;
constexpr std::size_t phases = std::size_t{1} << phase_bits;
/// Positions on the grid are whole multiples of 2⁻³², so that all bands agree on them.
constexpr int fraction_bits = 32;

constexpr std::size_t band_rows = 16;
constexpr std::size_t columns_at_once = 16;
/// Complex numbers beyond a row of the grid, for the kernel's overhang.
constexpr std::size_t overhang = 8;

std::size_t grid_length(std::size_t pixels) { return fft_length_for(std::max<std::size_t>(pixels + pixels / 2, 16)); }

/// The exponential of a semicircle, at a distance in cells.
double kernel(double distance) {
  const double share = 2 * distance / taps;
  return std::exp(8.2 * (std::sqrt(std::max(1 - share * share, 0.0)) - 1));
}

/// The kernel's transform at a frequency in cycles a cell.
class KernelTransform {
 public:
  KernelTransform() {
    for (std::size_t i = 0; i < nodes; ++i) values_[i] = kernel((static_cast<double>(i) + 0.5) * step);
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

/// Where a pixel lies in the output of an FFT.
std::size_t wrapped_index(std::size_t index, std::size_t count, std::size_t length) {
  return index < count / 2 ? index + length - count / 2 : index - count / 2;
}

/// Only the half of the plane with positive frequencies down the columns is kept. A view whose line
/// leaves it is mirrored and conjugated.
double side_of(const Heading& heading) { return heading.sin > 0 ? -1 : 1; }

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

template <class T>
bool Gridding<T>::serves(const ScanGrid& grid) {
  return grid_length(std::max(grid.rows, grid.columns)) > 0;
}

template <class T>
Gridding<T>::Gridding(const ScanGrid& grid, Team& team, Arena& arena)
    : grid_(grid),
      team_(team),
      lengths_{grid_length(grid.rows), grid_length(grid.columns)},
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
    weights_[i] = static_cast<T>(kernel((static_cast<double>(phase) + 0.5) / phases + 1 - static_cast<double>(tap)));
  }
  const KernelTransform transform;
  for (std::size_t row = 0; row < grid_.rows; ++row) {
    row_factors_[row] = static_cast<T>(1 / transform(from_middle(row, grid_.rows) / static_cast<double>(lengths_[0])));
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
    return fft.plan(length, 1, length, scratch_, scratch_ + 2 * length);
  };
  return plan(along_views_, grid_.detectors) && plan(along_grid_[0], lengths_[0]) && plan(along_grid_[1], lengths_[1]);
}

template <class T>
void Gridding<T>::transform_pair(Views views, std::size_t first, T* sinogram, T* scratch) const {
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
    const double middle = grid_.center + (from_middle(0, grid_.rows) + grid_.axis_row) * heading.sin / grid_.ray_spacing() -
                          (from_middle(0, grid_.columns) + grid_.axis_column) * heading.cos / grid_.ray_spacing();
    const auto side = static_cast<T>(side_of(heading));
    dispatch([&, out = rows + which * length] {
      // A real row's spectrum is the even part of that of both; an imaginary row's, the odd part.
      const T* mirror = both + 2 * length;
      const std::size_t real = which;
      const std::size_t imaginary = 1 - which;
      const T sign = which == 0 ? side : -side;
      out[0] = both[real];
      out[1] = 0;
      for (std::size_t m = 1; m < length / 2; ++m) {
        out[2 * m] = both[2 * m + real] + (mirror - 2 * m)[real];
        out[2 * m + 1] = sign * (both[2 * m + imaginary] - (mirror - 2 * m)[imaginary]);
      }
      rotate(out, length / 2, side * 2 * pi * middle / static_cast<double>(length), T{0.5} / static_cast<T>(length));
    });
  }
}

template <class T>
void Gridding<T>::spread_band(Views views, const T* spectra, std::size_t first_row, T* scratch) const {
  const std::size_t width = lengths_[1];
  const std::size_t pitch = 2 * (width + overhang);
  const std::size_t rows = std::min(band_rows, half_rows() - first_row);
  std::fill_n(scratch, (rows + 2 * (taps - 1)) * pitch, T{0});
  const auto detectors = static_cast<double>(grid_.detectors);
  const double cycles = 1 / (detectors * grid_.ray_spacing());
  // Frequencies that the pixels cannot hold are left out.
  const auto samples = static_cast<std::int64_t>(std::ceil(std::min(detectors, 1 / cycles) / 2));
  const std::int64_t top = static_cast<std::int64_t>(first_row) - static_cast<std::int64_t>(taps - 1);
  const std::int64_t lowest = std::max<std::int64_t>(top, 0) << fraction_bits;
  const auto highest = static_cast<std::int64_t>(first_row + rows) << fraction_bits;
  const auto origin = static_cast<std::int64_t>(width / 2) << fraction_bits;
  dispatch([&, weights = weights_] {
    using Cells = Vector<T, 2 * taps * sizeof(T)>;
    for (std::size_t view = 0; view < views.count; ++view) {
      const Heading& heading = views[view];
      const auto step = [&](double share, std::size_t length) {
        return static_cast<std::int64_t>(side_of(heading) * share * cycles * static_cast<double>(length << fraction_bits));
      };
      const std::int64_t down = std::max<std::int64_t>(step(-heading.sin, lengths_[0]), 1);
      const std::int64_t across = step(heading.cos, width);
      const std::int64_t end = std::min((highest + down - 1) / down, samples);
      const T* spectrum = spectra + view * grid_.detectors;
      for (std::int64_t m = (lowest + down - 1) / down; m < end; ++m) {
        const auto weights_at = [&](std::int64_t position) {
          return weights + 2 * taps * (static_cast<std::size_t>(position >> (fraction_bits - phase_bits)) % phases);
        };
        const std::int64_t y = m * down;
        const std::int64_t x = origin + m * across;
        const T real = spectrum[2 * m];
        const T imaginary = spectrum[2 * m + 1];
        Cells spread;
        load(spread, weights_at(x));
        spread *= Cells{real, imaginary, real, imaginary, real, imaginary, real, imaginary};
        T* cells = scratch + static_cast<std::size_t>((y >> fraction_bits) - top) * pitch + 2 * (x >> fraction_bits);
        const T* downwards = weights_at(y);
        for (std::size_t tap = 0; tap < taps; ++tap, cells += pitch) {
          Cells sum;
          load(sum, cells);
          store(cells, sum + downwards[2 * tap] * spread);
        }
      }
    }
  });

  T* transformed = scratch;
  for (std::size_t row = 0; row < rows; ++row) {
    T* line = scratch + (row + taps - 1) * pitch;
    for (std::size_t i = 0; i < 2 * taps; ++i) line[i] += line[2 * width + i];
    along_grid_[1].backward(line, transformed);
    T* out = half_ + 2 * (first_row + row) * grid_.columns;
    const std::size_t before = 2 * (grid_.columns / 2);
    std::copy_n(transformed + 2 * width - before, before, out);
    std::copy_n(transformed, 2 * grid_.columns - before, out + before);
    dispatch([out, factors = column_factors_, count = grid_.columns] {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) {
        const T real = out[2 * i];
        out[2 * i] = real * factors[2 * i] - out[2 * i + 1] * factors[2 * i + 1];
        out[2 * i + 1] = real * factors[2 * i + 1] + out[2 * i + 1] * factors[2 * i];
      }
    });
  }
}

// Each column gets its conjugate mirror image added, which makes it real; so two share an FFT.
template <class T>
void Gridding<T>::transform_columns(std::size_t first_column, T* scratch, T* image) const {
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
    for (std::size_t i = 0; i < count; ++i) out[i] = row_factors_[row] * values[i / 2 * pitch + i % 2];
  }
}

template <class T>
void Gridding<T>::run(Views views, T* sinogram, T* image) const {
  const auto in_steps = [&](std::size_t count, std::size_t step, auto visit) {
    team_.run(ceil_div(count, step), [&](std::size_t task, std::size_t worker) {
      visit(task * step, scratch_ + worker * scratch_size_);
    });
  };
  in_steps(views.count, 2, [&](std::size_t view, T* scratch) { transform_pair(views, view, sinogram, scratch); });
  in_steps(half_rows(), band_rows, [&](std::size_t row, T* scratch) { spread_band(views, sinogram, row, scratch); });
  in_steps(grid_.columns, columns_at_once, [&](std::size_t column, T* scratch) { transform_columns(column, scratch, image); });
}

MLBPGD_INSTANTIATE_CLASS(Gridding)

}  // namespace mlbpgd::detail
