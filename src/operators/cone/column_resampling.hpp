// The one inner loop of the cone beam: it stretches a column of voxels over a column of detectors,
// or the other way round.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "operators/cone/columns.hpp"
#include "operators/projection/window.hpp"

namespace mlbpgd::detail {

static_assert(column_step == most_lanes && column_padding == longest_window);

/// Output i is a sum over the input from first + i·step on, over `width` cells. Input cell k
/// reaches from k to k + 1.
struct Stretching {
  double first;
  double step;
  double per_step;
  double width;
};

/// outputs[o] += shares[o] · resampled(Σ factors[i] · inputs[i]). It spoils the outputs' padding.
template <std::size_t Bytes, class T, std::size_t Inputs, std::size_t Outputs>
MLBPGD_INLINE void add_resampled(const Stretching& by, const std::array<const T*, Inputs>& inputs,
                                 const std::array<T, Inputs>& factors, std::size_t input_length,
                                 const std::array<T*, Outputs>& outputs,
                                 const std::array<T, Outputs>& shares, std::size_t output_length) {
  using L = Lanes<T, Bytes>;
  using Values = typename L::Values;
  constexpr auto window = static_cast<std::ptrdiff_t>(Window<T, Bytes>::length);
  constexpr auto all_lanes = static_cast<std::ptrdiff_t>(L::count);
  constexpr int taps = 3;

  const auto cells = static_cast<std::ptrdiff_t>(input_length);
  const auto output_at = [&](double position) MLBPGD_INLINE_LAMBDA {
    return static_cast<std::ptrdiff_t>(
        std::min(std::max((position - by.first) * by.per_step + 1, 0.0),
                 static_cast<double>(output_length)));
  };
  const std::ptrdiff_t begin = output_at(-by.width);
  const std::ptrdiff_t end = output_at(static_cast<double>(cells));
  if (begin >= end) return;

  Values numbers;
  L::number(numbers);
  const Values zero{};
  const Values one = zero + 1;
  const Values offsets = numbers * static_cast<T>(by.step);
  const auto width = static_cast<T>(by.width);
  // Three taps, from the cell `tap` after each lane's first.
  const auto add_taps = [&](Values& sum, std::ptrdiff_t base, const typename L::Indices& whole,
                            const Values& reach, const Values& cut) MLBPGD_INLINE_LAMBDA {
    const std::ptrdiff_t from = std::min(std::max(base, -window), cells);
    std::array<Values, taps> picked;
    if constexpr (Inputs == 2 && std::is_base_of_v<RegisterPair<T, Bytes>, Window<T, Bytes>>) {
      Window<T, Bytes> blend(inputs[0] + from);
      const Window<T, Bytes> other(inputs[1] + from);
      blend.low = factors[0] * blend.low + factors[1] * other.low;
      blend.high = factors[0] * blend.high + factors[1] * other.high;
      blend.pick(picked[0], whole);
      blend.pick(picked[1], whole + 1);
      blend.pick(picked[2], whole + 2);
    } else {
#pragma GCC unroll 3
      for (int tap = 0; tap < taps; ++tap) {
        Window<T, Bytes>(inputs[0] + from).pick(picked[tap], whole + tap);
        if constexpr (Inputs == 2) {
          Values other;
          Window<T, Bytes>(inputs[1] + from).pick(other, whole + tap);
          picked[tap] = factors[0] * picked[tap] + factors[1] * other;
        }
      }
    }
    const Values first = reach < one ? reach : one;
    const Values second = reach < one + one ? reach : one + one;
    const Values third = reach < one + one + one ? reach : one + one + one;
    sum += (first - cut) * picked[0] + (second - first) * picked[1] + (third - second) * picked[2];
  };
  const auto add_vector = [&](std::ptrdiff_t at, auto finish) MLBPGD_INLINE_LAMBDA {
    const double position = by.first + static_cast<double>(at) * by.step;
    const double cell = std::floor(position);
    const auto base = static_cast<std::ptrdiff_t>(cell);
    typename L::Indices whole;
    Values fraction;
    L::split(offsets + static_cast<T>(position - cell), whole, fraction);
    Values sum{};
    add_taps(sum, base, whole, fraction + width, fraction);
    finish(sum, base, whole, fraction);
#pragma GCC unroll 2
    for (std::size_t o = 0; o < Outputs; ++o) {
      Values old;
      load(old, outputs[o] + at);
      store(outputs[o] + at, Outputs == 1 ? old + sum : old + shares[o] * sum);
    }
  };

  if (by.width <= taps - 1 && by.step * (all_lanes - 1) < window - taps - 0.01) {
    for (std::ptrdiff_t at = begin - begin % all_lanes; at < end; at += all_lanes)
      add_vector(at, [](auto&&...) MLBPGD_INLINE_LAMBDA {});
    return;
  }
  // Long steps: more taps, and only the lanes that one window serves.
  const std::ptrdiff_t lanes = static_cast<std::ptrdiff_t>(
      std::min<double>(all_lanes, (window - taps - 0.01) * by.per_step + 1));
  const Values used = numbers < zero + static_cast<T>(lanes) ? one : zero;
  for (std::ptrdiff_t at = begin; at < end; at += lanes) {
    add_vector(at, [&](Values& sum, std::ptrdiff_t base, const typename L::Indices& whole,
                       const Values& fraction) MLBPGD_INLINE_LAMBDA {
      for (int tap = taps; tap < by.width + 1; tap += taps) {
        const Values reach = fraction + (width - static_cast<T>(tap));
        add_taps(sum, base + tap, whole, reach > zero ? reach : zero, zero);
      }
      sum = used > zero ? sum : zero;
    });
  }
}

}  // namespace mlbpgd::detail
