#include "model/noise_patches.hpp"

#include <limits>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

/// A patch's variance is good to 35%, so that of all of them is good to 1%.
constexpr std::size_t most_patches = 1200;
/// Small enough to fit between stars, and large enough to tell a star from noise.
constexpr std::size_t patch_side = 8;
/// A third difference spans four pixels, and its squared coefficients sum to 20.
constexpr std::size_t stencil_reach = 3;
constexpr double stencil_energy = 20;
/// The mean fourth power of a patch's differences, over their squared variance, is 2.8 ± 0.7 for
/// normal noise, and 11 or more for a single pixel. Evenness fades from one to four such
/// deviations.
constexpr double even_kurtosis = 3.5;
constexpr double spiky_kurtosis = 5.5;

/// The kernels below run over whole vectors, since their remainders would take most of the time.
/// Cells that are not in use hold NaN.
constexpr std::size_t cells_in_vector = 16;
using Cells = std::array<double, 9 * cells_in_vector>;
static_assert(round_up((patch_side + stencil_reach) * (patch_side + stencil_reach),
                       cells_in_vector) +
                  cells_in_vector <=
              Cells().size());

MLBPGD_INLINE void take_differences(const double* from, std::size_t count, std::size_t stride,
                                    double* to) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    to[i] = from[i] - from[i + 3 * stride] + 3 * (from[i + 2 * stride] - from[i + stride]);
  }
}

/// How much a pixel in a row of `count` adds to the variance of the row's differences.
double share_of(std::size_t pixel, std::size_t count) {
  if (count == 1) return 1;
  double share = 0;
  std::size_t difference = pixel;  // wraps before the first
  for (const double squared_tap : {1, 9, 9, 1}) {
    share += difference-- < count - stencil_reach ? squared_tap : 0;
  }
  return share;
}

struct Light {
  double sum = 0;
  double shares = 0;
  double least = HUGE_VAL;
};

/// Sums the usable cells, and sets the others to NaN: those that are infinite or equal to `gap`.
MLBPGD_INLINE void add_light(double* cells, const double* shares, std::size_t size, double gap,
                             Light& light) {
  constexpr double unusable = std::numeric_limits<double>::max();
  const std::size_t padded = round_up(size, cells_in_vector);
  double sum = 0;
  double known = 0;
  double least = light.least;
#pragma omp simd reduction(+ : sum, known) reduction(min : least)
  for (std::size_t i = 0; i < padded; ++i) {
    const double given = cells[i];
    const double finite = std::abs(given) < unusable ? given : unusable;
    const double value = given == gap ? unusable : finite;
    const double share = shares[i];
    cells[i] = value < unusable ? value : std::numeric_limits<double>::quiet_NaN();
    sum += value < unusable ? share * value : 0.0;
    known += value < unusable ? share : 0.0;
    least = value < least ? value : least;
  }
  light = {light.sum + sum, light.shares + known, least};
}

/// Sums over the pairs of cells without a NaN.
struct PairSums {
  double products = 0;
  double squares = 0;
  double count = 0;

  MLBPGD_INLINE void add(const double* a, const double* b, std::size_t size) {
    const std::size_t padded = round_up(size, cells_in_vector);
    double ab = 0;
    double both = 0;
    double known = 0;
#pragma omp simd reduction(+ : ab, both, known)
    for (std::size_t i = 0; i < padded; ++i) {
      const double product = a[i] * b[i];
      const double square = a[i] * a[i] + b[i] * b[i];
      ab += square >= 0 ? product : 0.0;
      both += square >= 0 ? square : 0.0;
      known += square >= 0 ? 1.0 : 0.0;
    }
    *this = {products + ab, squares + both, count + known};
  }
  double mean_product() const { return products / count; }
  double correlation() const { return 2 * products / squares; }
};

/// The cells of a patch, in one or two layers of rows.
struct Layers {
  std::array<Cells, 2> cells;
  std::size_t depth;
  std::size_t width;
  std::size_t height;
};

struct PatchSums {
  Light light;
  PairSums squares;
  /// Along the rows, down the columns, and across the layers.
  std::array<PairSums, max_rank> neighbours;
  /// Of the squares over their mean.
  PairSums kurtosis;
};

/// Overwrites the layers.
MLBPGD_INLINE PatchSums sums_of(Layers& layers, const double* shares, double gap) {
  const std::size_t width = layers.width;
  const std::size_t rows = layers.height > 1 ? layers.height - stencil_reach : 1;
  const std::size_t used = rows * width - stencil_reach;
  PatchSums sums;
  for (std::size_t layer = 0; layer < layers.depth; ++layer) {
    double* own = layers.cells[layer].data();
    std::fill_n(own + width * layers.height, cells_in_vector, NAN);
    add_light(own, shares, width * layers.height, gap, sums.light);
    Cells between;
    if (layers.height > 1) {
      take_differences(own, rows * width, width, between.data());
    } else {
      std::copy_n(own, width, between.data());
    }
    take_differences(between.data(), used, 1, own);
    std::fill_n(own + used, 2 * cells_in_vector, NAN);
    // These span two rows.
    for (std::size_t i = width; i < used; i += width)
      std::fill_n(own + i - stencil_reach, stencil_reach, NAN);
    sums.squares.add(own, own, used);
    sums.neighbours[0].add(own, own + 1, used - 1);
    if (rows > 1) sums.neighbours[1].add(own, own + width, used - width);
    if (layer > 0) sums.neighbours[2].add(own, layers.cells[0].data(), used);
  }
  const double inverse = 1 / sums.squares.mean_product();
  for (std::size_t layer = 0; layer < layers.depth; ++layer) {
    double* own = layers.cells[layer].data();
    const std::size_t padded = round_up(used, cells_in_vector);
#pragma omp simd
    for (std::size_t i = 0; i < padded; ++i) own[i] *= own[i] * inverse;
    sums.kurtosis.add(own, own, used);
  }
  return sums;
}

PatchSums sum_layers(Layers& layers, const double* shares, double gap) {
  return dispatch([&]() MLBPGD_INLINE_LAMBDA { return sums_of(layers, shares, gap); });
}

}  // namespace

NoisePatch* gather_even(NoisePatch* first, NoisePatch* end) {
  return std::partition(first, end,
                        [](const NoisePatch& patch) { return patch.evenness.value() > 0; });
}

void rank_by_gain(NoisePatch* first, NoisePatch* nth, NoisePatch* end, double offset) {
  std::nth_element(first, nth, end, [offset](const NoisePatch& a, const NoisePatch& b) {
    return a.variance * (b.level - offset) < b.variance * (a.level - offset);
  });
}

NoisePatches::NoisePatches(const Shape& data) : data_(data) {
  // A camera's rows and columns, unless one of them is too short.
  const auto is_short = [&](std::size_t place) { return data[axes_[place]] <= stencil_reach + 1; };
  for (const std::size_t place : {0, 1, 0}) {
    if (is_short(place) && !is_short(place + 1)) std::swap(axes_[place], axes_[place + 1]);
  }
  const std::size_t side = is_short(1) ? 2 * patch_side : patch_side;
  for (const std::size_t place : {0, 1}) {
    const std::size_t axis = axes_[place];
    if (!is_short(place))
      lengths_[axis] = static_cast<std::uint8_t>(std::min(side, data[axis] - stencil_reach));
  }
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t span = data[axis] - extent(axis, 1);
    const std::size_t count = ceil_div(span, runs_along(axis) ? side : extent(axis, 1)) + 1;
    // An odd span has no middle for an odd patch to lie on.
    counts_[axis] = std::min(count + (count & span & 1U), most_patches);
  }
  while (counts_.size() > most_patches) {
    std::size_t& most = counts_[counts_[0] >= std::max(counts_[1], counts_[2]) ? 0
                                : counts_[1] >= counts_[2]                     ? 1
                                                                               : 2];
    most = (most - 1) / 2 * 2;
  }
}

// Two layers along the third axis show how their noise correlates.
std::size_t NoisePatches::extent(std::size_t axis, std::size_t step) const {
  if (runs_along(axis)) return (lengths_[axis] + stencil_reach - 1) * step + 1;
  return axis == axes_[2] ? std::min<std::size_t>(data_[axis], 2) : 1;
}

std::size_t NoisePatches::origin(std::size_t axis, std::size_t index) const {
  const std::uint64_t span = data_[axis] - extent(axis, steps_[axis]);
  const std::size_t last = counts_[axis] - 1;
  if (last == 0) return span / 2;
  return 2 * index <= last ? span * index / last : span - span * (last - index) / last;
}

void NoisePatches::reset(const Index& steps, bool zeros_are_gaps) {
  steps_ = steps;
  zeros_are_gaps_ = zeros_are_gaps;
  tally_ = {};
  std::fill_n(patches_, counts_.size(), NoisePatch{});
}

template <class T>
void NoisePatches::add(const Measurements<T>& frame, const Index& inset, const Region& core) {
  if (!runs_along(axes_[0])) return;
  Region own{{}, counts_};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto first_from = [&](std::size_t index, std::size_t place) {
      const std::size_t half = extent(axis, steps_[axis]) / 2;
      while (index < counts_[axis] && origin(axis, index) + half < place) ++index;
      return index;
    };
    own.origin[axis] = first_from(0, core.origin[axis]);
    own.shape[axis] =
        first_from(own.origin[axis], core.origin[axis] + core.shape[axis]) - own.origin[axis];
  }
  const std::size_t width = extent(axes_[0], 1);
  const std::size_t height = extent(axes_[1], 1);
  Cells shares{};
  for (std::size_t i = 0; i < width * height; ++i) {
    shares[i] = share_of(i % width, width) * share_of(i / width, height);
  }
  for_positions(own, [&](const Index& index) {
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      // Unsigned, so a place before the frame wraps past its end.
      at[axis] = origin(axis, index[axis]) + inset[axis] - core.origin[axis];
      const std::size_t length = frame.values.shape()[axis];
      if (at[axis] >= length || at[axis] + extent(axis, steps_[axis]) > length) return;
    }
    patches_[(index[0] * counts_[1] + index[1]) * counts_[2] + index[2]] =
        read(frame, at, shares.data());
  });
}

template <class T>
NoisePatch NoisePatches::read(const Measurements<T>& frame, const Index& at, const double* shares) {
  const auto [along, down, across] = axes_;
  const auto step = static_cast<std::ptrdiff_t>(steps_[along]);
  Layers layers;
  layers.depth = extent(across, 1);
  layers.width = extent(along, 1);
  layers.height = extent(down, 1);
  for (std::size_t layer = 0; layer < layers.depth; ++layer) {
    Index place = moved(at, across, static_cast<std::ptrdiff_t>(layer));
    for (std::size_t row = 0; row < layers.height; ++row, place[down] += steps_[down]) {
      double* cells = &layers.cells[layer][row * layers.width];
      copy_strided(&frame.values(place[0], place[1], place[2]),
                   step * frame.values.strides()[along], layers.width, cells, 1);
      for (std::size_t i = 0; i < layers.width && !frame.mask.empty(); ++i) {
        const Index own = moved(place, along, step * static_cast<std::ptrdiff_t>(i));
        if (frame.mask(own[0], own[1], own[2]) != 0) cells[i] = NAN;
      }
    }
  }
  // The diagonal is enough to tell.
  for (std::size_t i = 0; i < layers.width * layers.height && !tally_.has_fractions;
       i += layers.width + 1) {
    tally_.has_fractions = layers.cells[0][i] > std::floor(layers.cells[0][i]);
  }

  const double gap = zeros_are_gaps_ ? 0 : NAN;
  const PatchSums sums = sum_layers(layers, shares, gap);
  const std::size_t differences = layers.depth * lengths_[along] * lengths_[down];
  const bool thin = 2 * sums.squares.count < static_cast<double>(differences);
  ++(thin ? tally_.thin : sums.squares.products > 0 ? tally_.varied : tally_.constant);
  const double power = sums.squares.mean_product();
  if (!(power > 0 && power < HUGE_VAL)) return {};
  const double evenness =
      (spiky_kurtosis - sums.kurtosis.mean_product()) / (spiky_kurtosis - even_kurtosis);
  NoisePatch patch{sums.light.sum / sums.light.shares,
                   sums.light.least,
                   power / stencil_energy / (runs_along(down) ? stencil_energy : 1),
                   {},
                   Fraction(thin ? 0 : std::clamp(evenness, 0.0, 1.0))};
  for (std::size_t place = 0; place < max_rank; ++place) {
    patch.covariance[axes_[place]] = Fraction(sums.neighbours[place].correlation());
  }
  return patch;
}

void NoisePatches::finish(double floor) {
  const auto is_void = [floor](const NoisePatch& patch) {
    return !(patch.variance > 0 && patch.level > floor);
  };
  kept_ = static_cast<std::size_t>(std::remove_if(patches_, patches_ + counts_.size(), is_void) -
                                   patches_);
}

double NoisePatches::mean_level() const {
  double sum = 0;
  for (const NoisePatch& patch : *this) sum += patch.level;
  return sum / static_cast<double>(kept_);
}

#define INSTANTIATE(T) \
  template void NoisePatches::add(const Measurements<T>&, const Index&, const Region&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
