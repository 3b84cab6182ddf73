#include "deconvolution/psf/field.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "core/random.hpp"
#include "deconvolution/psf/background.hpp"

namespace mlbpgd::detail {
namespace {

constexpr float largest = std::numeric_limits<float>::max();
/// The centre of a Gaussian with a FWHM of one pixel stands this much higher above its neighbours
/// than they above theirs. Optics that are any sharper leave nothing to deconvolve.
constexpr float hot_contrast = 5;

struct Range {
  float least = largest;
  float most = -largest;
  /// The least difference between neighbours that differ.
  float quantum = largest;
};

double rounding_noise(const float* values, std::size_t size, Team& team) {
  const auto join = [](const Range& a, const Range& b) {
    return Range{std::min(a.least, b.least), std::max(a.most, b.most),
                 std::min(a.quantum, b.quantum)};
  };
  const Range range =
      reduce_blocks(team, size - 1, Range{}, join, [&](Block block) MLBPGD_INLINE_LAMBDA {
        float least = largest;
        float most = -largest;
        float quantum = largest;
        const float* part = values + block.begin;
#pragma omp simd reduction(min : least, quantum) reduction(max : most)
        for (std::size_t i = 0; i < block.size; ++i) {
          const float step = std::abs(part[i + 1] - part[i]);
          const float low = step > 0 ? part[i] : largest;
          const float high = step > 0 ? part[i] : -largest;
          const float gap = step > 0 ? step : largest;
          least = low < least ? low : least;
          most = high > most ? high : most;
          quantum = gap < quantum ? gap : quantum;
        }
        return Range{least, most, quantum};
      });
  const double precision = std::numeric_limits<float>::epsilon();
  return std::max(0.5 * range.quantum, precision * std::max(-range.least, range.most));
}

/// Its two brightest neighbours do not count, so that pairs and the tracks of cosmic rays are hot.
bool is_hot(const View<const float>& volume, const Index& at, double noise) {
  std::array<float, 3> brightest{-largest, -largest, -largest};
  float darkest = largest;
  for (int i = 0; i < 9; ++i) {
    if (i == 4) continue;
    float value = near(volume, at, 0, i / 3 - 1, i % 3 - 1);
    darkest = std::min({darkest, value, near(volume, at, 0, i / 3 * 2 - 2, i % 3 * 2 - 2)});
    for (float& bright : brightest) {
      if (value > bright) std::swap(value, bright);
    }
  }
  const double spike = double{volume(at[0], at[1], at[2])} - brightest[2];
  return spike > hot_contrast * std::max<double>(brightest[2] - darkest, noise);
}

std::size_t mend_hot_pixels(const View<float>& volume, const Field& field, Team& team) {
  const double noise = std::max(typical_noise(volume), field.least_noise);
  mark_prominent(
      volume, noise, team, [&](const Index& at) { return is_hot(volume, at, noise); }, field.marks);
  std::size_t count = 0;
  for_marked(volume.shape(), field.marks, [&](const Index& at) {
    std::array<float, 9> around{};
    std::size_t known = 0;
    for (int i = 0; i < 9; ++i) {
      around[known] = near(volume, at, 0, i / 3 - 1, i % 3 - 1);
      known += std::isnan(around[known]) ? 0 : 1;
    }
    volume(at[0], at[1], at[2]) = quantile(around.data(), known, 0.5);
    ++count;
  });
  return count;
}

}  // namespace

double typical_noise(const View<const float>& volume) {
  std::array<float, 2048> bends{};
  std::size_t count = 0;
  Random random;
  for (std::size_t tried = 0; tried < bends.size(); ++tried) {
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      at[axis] = static_cast<std::size_t>(random() * static_cast<double>(volume.shape()[axis]));
    }
    const int reach = surroundings;
    bends[count] = std::abs(near(volume, at, 0, 0, 0) - near(volume, at, 0, 0, -reach) / 2 -
                            near(volume, at, 0, 0, reach) / 2);
    count += std::isfinite(bends[count]) ? 1 : 0;
  }
  return quantile(bends.data(), count, within_one_deviation) / std::sqrt(1.5);
}

void mark_prominent(const View<const float>& volume, double noise, Team& team,
                    FunctionRef<bool(const Index&)> accept, std::uint8_t* marks) {
  const std::size_t rows = volume.shape()[1];
  const std::size_t columns = volume.shape()[2];
  const auto threshold = static_cast<float>(5 * noise);
  team.run(volume.shape()[0] * rows, [&](std::size_t line, std::size_t /*worker*/) {
    const std::size_t row = line % rows;
    const float* middle = volume.data() + line * columns;
    const float* above = middle - std::min(row, surroundings) * columns;
    const float* below = middle + std::min(rows - 1 - row, surroundings) * columns;
    std::uint8_t* out = marks + line * columns;
    const auto stands_out = [=](std::size_t i, float left, float right) MLBPGD_INLINE_LAMBDA {
      const float lowered = 2 * (middle[i] - threshold);
      return static_cast<std::uint8_t>((lowered > left + right) & (lowered > above[i] + below[i]));
    };
    dispatch([=]() MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = surroundings; i < columns - surroundings; ++i) {
        out[i] = stands_out(i, middle[i - surroundings], middle[i + surroundings]);
      }
    });
    for (std::size_t i = 0; i < surroundings; ++i) {
      const std::size_t j = columns - 1 - i;
      out[i] = stands_out(i, middle[0], middle[i + surroundings]);
      out[j] = stands_out(j, middle[j - surroundings], middle[columns - 1]);
    }
    for_marked({1, 1, columns}, out, [&](const Index& at) {
      out[at[2]] = accept({line / rows, row, at[2]}) ? 1 : 0;
    });
  });
}

void for_marked(const Shape& volume, const std::uint8_t* marks,
                FunctionRef<void(const Index&)> visit) {
  const std::size_t size = volume.size();
  for (std::size_t i = 0; i < size; ++i) {
    const void* next = std::memchr(marks + i, 1, size - i);
    if (next == nullptr) return;
    i = static_cast<std::size_t>(static_cast<const std::uint8_t*>(next) - marks);
    visit({i / volume[2] / volume[1], i / volume[2] % volume[1], i % volume[2]});
  }
}

template <class T>
Result<Field> load_field(const View<const T>& volume, Scratch& scratch) {
  const Shape& shape = volume.shape();
  Field field;
  float* values = nullptr;
  const Status status = scratch.carve([&](Arena& arena) {
    values = arena.take<float>(shape.size());
    field.marks = arena.take<std::uint8_t>(shape.size());
  });
  if (!status) return status;
  Team& team = scratch.team();
  team.run(shape[0] * shape[1], [&](std::size_t line, std::size_t /*worker*/) {
    const T* from = &volume(line / shape[1], line % shape[1], 0);
    const std::ptrdiff_t stride = volume.strides()[2];
    float* to = values + line * shape[2];
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(shape[2]); ++i) {
      const T value = from[i * stride];
      to[i] = static_cast<float>(std::abs(value) < largest ? value : NAN);
    }
  });
  field.values = {values, shape};
  field.least_noise = rounding_noise(values, shape.size(), team);
  field.hot_pixels = mend_hot_pixels({values, shape}, field, team);
  // One absurd pixel must not set the precision of all the others.
  if (field.hot_pixels > 0) field.least_noise = rounding_noise(values, shape.size(), team);
  return field;
}

#define INSTANTIATE(T) template Result<Field> load_field(const View<const T>&, Scratch&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
