#include "model/noise.hpp"

#include <algorithm>
#include <cmath>

#include "core/elementary.hpp"
#include "core/lattice.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t most_patches = 1200;
constexpr std::size_t few_patches = 16;
constexpr std::size_t patch_side = 8;
/// A third difference spans four pixels, and its squared coefficients sum to 20.
constexpr std::size_t stencil_reach = 3;
constexpr double stencil_energy = 20;

/// Noise alone takes about one patch in 1000 this far above its expected variance.
constexpr double outlier_ratio = 3;
/// It takes one in 8 below this share of it; and one in 100 above the next ratio.
constexpr double calm_share = 0.62;
constexpr double sharp_outlier_ratio = 2;
/// Estimates within this many standard errors of plain photon noise are taken for that.
constexpr double significance = 3;
/// Noise that does not grow with the level is given an offset this many mean levels below 0.
constexpr double deepest_offset = 10;

/// The most that noise can correlate if only neighbours share it, as after averaging pairs.
constexpr double most_correlation = 0.5;
/// Less than this may be detail that a narrow blur has let through.
constexpr double least_correlation = 0.08;

using Cells = std::array<double, (patch_side + stencil_reach) * (patch_side + stencil_reach)>;

void take_differences(Cells& cells, std::size_t count, std::size_t stride) {
  for (std::size_t i = 0; i + stencil_reach * stride < count; ++i) {
    cells[i] = cells[i] - cells[i + 3 * stride] + 3 * (cells[i + 2 * stride] - cells[i + stride]);
  }
}

/// Of the finite values.
struct Mean {
  double sum = 0;
  double count = 0;

  void add(double value) {
    if (!std::isfinite(value)) return;
    sum += value;
    ++count;
  }
  double value() const { return sum / count; }
};

}  // namespace

NoiseMeter::NoiseMeter(const Shape& data, const PerAxis& widths, bool sharp)
    : data_(data), widths_(widths), sharp_(sharp) {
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
  pitches_ = thinned(data, lengths_, most_patches);
}

void NoiseMeter::carve_scratch(Arena& arena) {
  patches_ = arena.take<Patch>(lattice_counts(data_, pitches_).size());
}

void NoiseMeter::begin(bool zeros_are_gaps) {
  zeros_are_gaps_ = zeros_are_gaps;
  count_ = constant_ = empty_ = 0;
  has_fractions_ = false;
  steps_ = {1, 1, 1};
}

template <class T>
void NoiseMeter::add(const Measurements<T>& frame, const Index& inset, const Region& core) {
  if (lengths_[axes_[0]] == 1) return;
  for_lattice(core, pitches_, [&](const Index& place) {
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const std::size_t reach =
          lengths_[axis] > 1 ? (lengths_[axis] + stencil_reach - 1) * steps_[axis] : 0;
      at[axis] = place[axis] - core.origin[axis] + inset[axis];
      if (place[axis] + reach >= data_[axis] || at[axis] + reach >= frame.values.shape()[axis])
        return;
    }
    read_patch(frame, at);
  });
}

template <class T>
void NoiseMeter::read_patch(const Measurements<T>& frame, const Index& at) {
  const std::size_t along = axes_[0];
  const std::size_t down = axes_[1];
  const std::size_t across = axes_[2];
  const std::size_t rows = lengths_[down];
  const std::size_t width = lengths_[along] + stencil_reach;
  const std::size_t size = width * (rows > 1 ? rows + stencil_reach : 1);
  const auto read_layer = [&](std::size_t layer) {
    Cells cells{};
    Index place = at;
    place[across] += layer;
    for (std::size_t row = 0; row < size; row += width, place[down] += steps_[down]) {
      place[along] = at[along];
      for (std::size_t i = row; i < row + width; ++i, place[along] += steps_[along]) {
        const bool masked = !frame.mask.empty() && frame.mask(place[0], place[1], place[2]) != 0;
        const T value = frame.values(place[0], place[1], place[2]);
        cells[i] = masked || (zeros_are_gaps_ && value == 0) ? NAN : value;
      }
    }
    return cells;
  };
  const bool layered = at[across] + 1 < frame.values.shape()[across];
  std::array<Cells, 2> layers{read_layer(0), layered ? read_layer(1) : Cells{}};
  const Cells& own = layers[0];
  Mean level;
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < size; ++i) {
    level.add(own[i]);
    least = std::min(least, own[i]);
    has_fractions_ = has_fractions_ || own[i] > std::floor(own[i]);
  }
  for (Cells& layer : layers) {
    take_differences(layer, size, 1);
    if (rows > 1) take_differences(layer, size, width);
  }

  Mean squares;
  std::array<Mean, max_rank> products;
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0, i = row * width; column < lengths_[along]; ++column, ++i) {
      squares.add(own[i] * own[i]);
      if (column + 1 < lengths_[along]) products[along].add(own[i] * own[i + 1]);
      if (row + 1 < rows) products[down].add(own[i] * own[i + width]);
      if (layered) products[across].add(own[i] * layers[1][i]);
    }
  }
  // A constant patch is blank, clipped, or too dark to hold a photon.
  constant_ += squares.count > 0 && squares.sum == 0 ? 1 : 0;
  empty_ += squares.count == 0 ? 1 : 0;
  if (!(squares.sum > 0)) return;
  Patch& patch = patches_[count_++];
  patch = {level.value(),
           least,
           squares.value() / stencil_energy / (rows > 1 ? stencil_energy : 1),
           {},
           2 * squares.count < static_cast<double>(rows * lengths_[along])};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    patch.covariance[axis] = static_cast<float>(products[axis].value() / squares.value());
  }
}

bool NoiseMeter::drop_thin_patches() {
  const std::size_t all = count_ + empty_;
  const auto is_thin = [](const Patch& patch) { return patch.thin; };
  count_ =
      static_cast<std::size_t>(std::remove_if(patches_, patches_ + count_, is_thin) - patches_);
  return count_ + constant_ >= few_patches || 2 * count_ >= all;
}

NoiseMeter::Line NoiseMeter::line_through(double offset) {
  const auto gain_of = [offset](const Patch& patch) {
    return patch.variance / (patch.level - offset);
  };
  const Patch* end = patches_ + count_;
  const std::size_t typical_rank = count_ / (sharp_ ? 8 : 2);
  const double outlier = sharp_ ? sharp_outlier_ratio : outlier_ratio;
  std::nth_element(patches_, patches_ + typical_rank, patches_ + count_,
                   [&](const Patch& a, const Patch& b) {
                     return a.variance * (b.level - offset) < b.variance * (a.level - offset);
                   });
  Line line{gain_of(patches_[typical_rank]) / (sharp_ ? calm_share : 1), offset, 0};
  for (int round = 0; round < 2; ++round) {
    Mean typical;
    for (const Patch* patch = patches_; patch < end; ++patch) {
      if (gain_of(*patch) < outlier * line.gain) typical.add(gain_of(*patch));
    }
    line.gain = typical.value();
  }
  const auto cost_of = [](double ratio) { return ratio - inline_log(ratio + tiny<double>) - 1; };
  for (const Patch* patch = patches_; patch < end; ++patch) {
    line.cost += std::min(cost_of(gain_of(*patch) / line.gain), cost_of(outlier));
  }
  return line;
}

NoiseMeter::Line NoiseMeter::fit(double expected, double highest) {
  Mean level;
  double darkest = HUGE_VAL;
  for (std::size_t i = 0; i < count_; ++i) {
    level.add(patches_[i].level - expected);
    darkest = std::min(darkest, patches_[i].level);
  }
  // Offsets are tried by the logarithm of their distance below the darkest patch.
  const auto line_at = [&](double depth) { return line_through(darkest - std::exp(depth)); };
  const double shallowest = std::log(std::max(darkest - highest, 1e-3 * (darkest - expected)));
  const double deepest = std::log(deepest_offset * level.value());
  constexpr int intervals = 12;
  const Line plain = line_through(expected);
  Line best = plain;
  for (int step = 0; step <= intervals; ++step) {
    const Line line = line_at(shallowest + (deepest - shallowest) * step / intervals);
    if (line.cost < best.cost) best = line;
  }
  // Of the lines that fit about as well as the best, the one nearest to the expected offset.
  const double bearable =
      best.cost * (1 + significance * significance / static_cast<double>(count_));
  if (plain.cost <= bearable) return plain;
  double refuted = std::log(darkest - expected);
  for (int halving = 0; halving < 6; ++halving) {
    const double middle = (refuted + std::log(darkest - best.offset)) / 2;
    if (const Line line = line_at(middle); line.cost <= bearable) {
      best = line;
    } else {
      refuted = middle;
    }
  }
  return best;
}

double NoiseMeter::correlation(const Line& line, std::size_t axis) const {
  Mean weights;
  Mean products;
  Mean squares;
  for (const Patch* patch = patches_; patch < patches_ + count_; ++patch) {
    const double ratio = patch->variance / (line.gain * (patch->level - line.offset));
    const double covariance = patch->covariance[axis];
    if (ratio >= outlier_ratio || !std::isfinite(covariance)) continue;
    weights.add(ratio);
    products.add(ratio * covariance);
    squares.add(ratio * covariance * covariance);
  }
  if (weights.count < 4) return 0;
  const double mean = products.sum / weights.sum;
  const double error = std::sqrt(std::abs(squares.sum / weights.sum - mean * mean) / weights.count);
  // Third differences of noise whose neighbours correlate by ρ do so by (26ρ − 15)/(20 − 30ρ).
  const auto of_noise = [&](double of_differences) {
    if (lengths_[axis] == 1) return of_differences;
    return of_differences > -0.75 ? (15 + 20 * of_differences) / (26 + 30 * of_differences) : 0;
  };
  // It fades in, so that like frames get like answers.
  const double surely = of_noise(mean - significance * error);
  return of_noise(mean) * std::clamp(surely / least_correlation - 0.5, 0.0, 1.0);
}

Noise NoiseMeter::result(double expected, double highest) {
  correlations_ = {};
  finest_gain_ = 0;
  const auto unlit = [expected](const Patch& patch) { return !(patch.level > expected); };
  count_ = static_cast<std::size_t>(std::remove_if(patches_, patches_ + count_, unlit) - patches_);
  // A few marks on a constant ground that are not counts of photons were drawn, and not measured.
  const bool drawn = has_fractions_ && count_ < few_patches && 2 * constant_ >= count_;
  if (count_ == 0 || drawn) return {0, expected, 0};
  Patch* dark = patches_ + count_ / 20;
  std::nth_element(patches_, dark, patches_ + count_,
                   [](const Patch& a, const Patch& b) { return a.least < b.least; });
  const Line line = fit(expected, std::max(expected, std::min(highest, dark->least)));

  // Correlation moves power from the finest detail to the coarse detail that is restored.
  finest_gain_ = line.gain;
  Noise noise{line.gain, line.offset, 0};
  for (std::size_t axis = 0; axis < max_rank && !sharp_; ++axis) {
    correlations_[axis] = correlation(line, axis);
    const double shared = std::min(correlations_[axis], most_correlation);
    noise.gain *= static_cast<double>(steps_[axis]) * (1 + 2 * shared);
    if (lengths_[axis] > 1) noise.gain /= 1 - 1.5 * shared;
    // The correlation of neighbours, if it falls off as a bell does.
    const double neighbours =
        steps_[axis] > 1 ? std::max(std::pow(shared, 0.25), most_correlation) : shared;
    noise.correlation = std::max(noise.correlation, neighbours);
  }
  return noise;
}

bool NoiseMeter::widen() {
  bool widened = false;
  for (const std::size_t axis : {axes_[0], axes_[1]}) {
    // Pixels farther apart than the blur is wide would show the scene.
    const std::size_t step = 2 * steps_[axis];
    if (correlations_[axis] <= 1.06 * most_correlation ||
        static_cast<double>(step) > widths_[axis] ||
        (lengths_[axis] + stencil_reach) * step > data_[axis]) {
      continue;
    }
    steps_[axis] = step;
    widened = true;
  }
  if (widened) count_ = constant_ = empty_ = 0;
  return widened;
}

template <class T>
void SparseNoiseMeter::add(const Measurements<T>& data, double lift) {
  const std::size_t size = data.grid.size();
  const std::size_t pitch = std::max(block_size, size / most_patches);
  for (std::size_t begin = 0; begin < size; begin += pitch) {
    BlockBuffer<T> buffer;
    const Block block{begin, std::min(block_size, size - begin)};
    const T* values = data.read(block, buffer);
    std::array<std::size_t, 3> last{};
    for (std::size_t i = 0, seen = 0; i < block.size; ++i) {
      if (!std::isfinite(values[i])) continue;
      last = {last[1], last[2], i};
      if (++seen < last.size()) continue;
      const double share =
          static_cast<double>(last[1] - last[0]) / static_cast<double>(i - last[0]);
      const double middle = values[last[1]];
      const double line = (1 - share) * values[last[0]] + share * values[i];
      const double variances = 1 + share * share + (1 - share) * (1 - share);
      const double deviations =
          std::abs(middle - line) / std::sqrt(variances * ((middle + line) / 2 + lift));
      if (!std::isfinite(deviations)) continue;
      sum_ += std::sqrt(deviations);
      ++count_;
    }
  }
}

double SparseNoiseMeter::gain() const {
  return count_ > 0 ? std::pow(sum_ / count_ / mean_root_of_noise, 4) : 0;
}

#define INSTANTIATE(T)                                                                \
  template void NoiseMeter::add(const Measurements<T>&, const Index&, const Region&); \
  template void SparseNoiseMeter::add(const Measurements<T>&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
