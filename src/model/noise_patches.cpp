#include "model/noise_patches.hpp"

#include "core/precision.hpp"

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

constexpr std::size_t most_cells_in_layer =
    (patch_side + stencil_reach) * (patch_side + stencil_reach);
using Cells = std::array<double, most_cells_in_layer>;

void take_differences(Cells& cells, std::size_t count, std::size_t stride) {
  for (std::size_t i = 0; i + stencil_reach * stride < count; ++i) {
    cells[i] = cells[i] - cells[i + 3 * stride] + 3 * (cells[i + 2 * stride] - cells[i + stride]);
  }
}

/// How much each of `count` pixels in a row adds to the variance of the row's differences.
std::array<double, 2 * patch_side + stencil_reach> shares_in(std::size_t count) {
  std::array<double, 2 * patch_side + stencil_reach> shares{1};
  if (count == 1) return shares;
  shares[0] = 0;
  for (std::size_t i = 0; i + stencil_reach < count; ++i) {
    shares[i] += 1;
    shares[i + 1] += 9;
    shares[i + 2] += 9;
    shares[i + 3] += 1;
  }
  return shares;
}

/// Sums over the pairs of cells without a NaN, in rows that lie `width` apart.
struct PairSums {
  double products = 0;
  double squares = 0;
  double count = 0;

  void add(const double* a, const double* b, std::size_t rows, std::size_t columns,
           std::size_t width) {
    double ab = 0;
    double both = 0;
    double known = 0;
    for (std::size_t row = 0; row < rows; ++row, a += width, b += width) {
#pragma omp simd reduction(+ : ab, both, known)
      for (std::size_t i = 0; i < columns; ++i) {
        const double product = a[i] * b[i];
        const double square = a[i] * a[i] + b[i] * b[i];
        ab += std::isnan(square) ? 0 : product;
        both += std::isnan(square) ? 0 : square;
        known += std::isnan(square) ? 0 : 1;
      }
    }
    products += ab;
    squares += both;
    count += known;
  }
  double mean_product() const { return products / count; }
  double correlation() const { return 2 * products / squares; }
};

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
    if (!is_short(place)) lengths_[axis] = std::min(side, data[axis] - stencil_reach);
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
  const std::size_t span = data_[axis] - extent(axis, steps_[axis]);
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
  for_positions(own, [&](const Index& index) {
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      // Unsigned, so a place before the frame wraps past its end.
      at[axis] = origin(axis, index[axis]) + inset[axis] - core.origin[axis];
      const std::size_t length = frame.values.shape()[axis];
      if (at[axis] >= length || at[axis] + extent(axis, steps_[axis]) > length) return;
    }
    patches_[(index[0] * counts_[1] + index[1]) * counts_[2] + index[2]] = read(frame, at);
  });
}

template <class T>
NoisePatch NoisePatches::read(const Measurements<T>& frame, const Index& at) {
  const auto [along, down, across] = axes_;
  const std::size_t columns = lengths_[along];
  const std::size_t rows = lengths_[down];
  const std::size_t width = columns + stencil_reach;
  const std::size_t size = width * (rows > 1 ? rows + stencil_reach : 1);
  const std::size_t depth = extent(across, 1);
  const auto step = static_cast<std::ptrdiff_t>(steps_[along]);

  const auto column_shares = shares_in(width);
  const auto row_shares = shares_in(size / width);
  const double gap = zeros_are_gaps_ ? 0 : NAN;
  std::array<Cells, 2> layers;
  double sum = 0;
  double known = 0;
  double least = HUGE_VAL;
  for (std::size_t layer = 0; layer < depth; ++layer) {
    Cells& cells = layers[layer];
    Index place = moved(at, across, static_cast<std::ptrdiff_t>(layer));
    for (std::size_t row = 0; row < size; row += width, place[down] += steps_[down]) {
      copy_strided(&frame.values(place[0], place[1], place[2]),
                   step * frame.values.strides()[along], width, &cells[row], 1);
      for (std::size_t i = 0; i < width && !frame.mask.empty(); ++i) {
        const Index own = moved(place, along, step * static_cast<std::ptrdiff_t>(i));
        if (frame.mask(own[0], own[1], own[2]) != 0) cells[row + i] = NAN;
      }
      const double row_share = row_shares[row / width];
#pragma omp simd reduction(+ : sum, known) reduction(min : least)
      for (std::size_t i = 0; i < width; ++i) {
        const double given = cells[row + i] == gap ? HUGE_VAL : cells[row + i];
        const double value = std::abs(given) < HUGE_VAL ? given : NAN;
        const double share = row_share * column_shares[i];
        cells[row + i] = value;
        sum += std::isnan(value) ? 0 : share * value;
        known += std::isnan(value) ? 0 : share;
        least = value < least ? value : least;
      }
      // One pixel of each row is enough to tell.
      const double sample = cells[row + row / width];
      tally_.has_fractions = tally_.has_fractions || sample > std::floor(sample);
    }
    take_differences(cells, size, 1);
    if (rows > 1) take_differences(cells, size, width);
  }

  PairSums squares;
  std::array<PairSums, max_rank> products;
  for (std::size_t layer = 0; layer < depth; ++layer) {
    const double* own = layers[layer].data();
    squares.add(own, own, rows, columns, width);
    products[along].add(own, own + 1, rows, columns - 1, width);
    products[down].add(own, own + width, rows - 1, columns, width);
    if (layer > 0) products[across].add(own, layers[0].data(), rows, columns, width);
  }
  const bool thin = 2 * squares.count < static_cast<double>(depth * rows * columns);
  ++(thin ? tally_.thin : squares.products > 0 ? tally_.varied : tally_.constant);
  const double power = squares.mean_product();
  if (!(power > 0 && power < HUGE_VAL)) return {};

  PairSums kurtosis;
  for (std::size_t layer = 0; layer < depth; ++layer) {
    double* own = layers[layer].data();
    const double inverse = 1 / power;
#pragma omp simd
    for (std::size_t i = 0; i < rows * width; ++i) own[i] *= own[i] * inverse;
    kurtosis.add(own, own, rows, columns, width);
  }
  const double evenness =
      (spiky_kurtosis - kurtosis.mean_product()) / (spiky_kurtosis - even_kurtosis);
  NoisePatch patch{sum / known,
                   least,
                   power / stencil_energy / (rows > 1 ? stencil_energy : 1),
                   {},
                   Fraction(thin ? 0 : std::clamp(evenness, 0.0, 1.0))};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    patch.covariance[axis] = Fraction(products[axis].correlation());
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
