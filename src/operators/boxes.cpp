#include "operators/boxes.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

using Signed = std::ptrdiff_t;

Signed floor_div(Signed a, Signed b) { return a >= 0 ? a / b : -((b - 1 - a) / b); }

/// An axis as a filter: output k reads input first + k·step + t with weight(t).
struct Taps {
  explicit Taps(const BoxAxis& box)
      : axis(box),
        first(static_cast<Signed>(std::floor(box.start))),
        step(static_cast<Signed>(box.step)),
        fraction(box.start - std::floor(box.start)),
        count(step + (fraction > 0 ? 1 : 0)) {}

  double weight(Signed t) const {
    const double share = t == 0 ? 1 - fraction : t == step ? fraction : 1;
    return share * axis.gain / static_cast<double>(step);
  }
  /// Makes up for the part of a box that lies past the inputs.
  double edge_factor(Signed k) const {
    const auto width = static_cast<double>(step);
    const double low = axis.start + static_cast<double>(k) * width;
    return width / (std::min(low + width, static_cast<double>(axis.inputs)) - std::max(low, 0.0));
  }
  Signed input(Signed k, Signed t) const { return first + k * step + t; }
  /// The first output whose tap t reads input i or a later one.
  Signed from(Signed i, Signed t) const {
    return std::clamp(floor_div(i - first - t + step - 1, step), Signed{0},
                      static_cast<Signed>(axis.outputs));
  }

  /// visit(input, weight) for an output, and visit(output, weight) for an input.
  template <class Visit>
  MLBPGD_INLINE void for_inputs(std::size_t output, Visit&& visit) const {
    const auto k = static_cast<Signed>(output);
    for (Signed t = 0; t < count; ++t) {
      const auto i = static_cast<std::size_t>(input(k, t));
      if (i < axis.inputs) visit(i, weight(t) * edge_factor(k));
    }
  }
  template <class Visit>
  MLBPGD_INLINE void for_outputs(std::size_t index, Visit&& visit) const {
    const auto i = static_cast<Signed>(index);
    for (Signed k = from(i, count - 1), end = from(i + 1, 0); k < end; ++k) {
      visit(static_cast<std::size_t>(k), weight(i - input(k, 0)) * edge_factor(k));
    }
  }

  /// `values` holds the outputs from `begin` up to `end`.
  template <class T>
  void mend_edges(Signed begin, Signed end, T* values) const {
    const auto last = static_cast<Signed>(axis.outputs) - 1;
    if (begin == 0) values[0] *= static_cast<T>(edge_factor(0));
    if (last > 0 && end > last) values[last - begin] *= static_cast<T>(edge_factor(last));
  }

  BoxAxis axis;
  Signed first;
  Signed step;
  double fraction;
  Signed count;
};

/// to[i·to_step] += weight·from[i·from_step], where one of the steps is 1.
template <class T>
void add_strided(T weight, const T* from, Signed from_step, T* to, Signed to_step, Signed count) {
  dispatch([=] {
    const auto loop = [=](auto read_step, auto write_step) MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (Signed i = 0; i < count; ++i) to[i * write_step] += weight * from[i * read_step];
    };
    constexpr std::integral_constant<Signed, 1> one;
    if (from_step * to_step == 1) return loop(one, one);
    if (from_step == 2) return loop(std::integral_constant<Signed, 2>{}, one);
    loop(from_step, to_step);
  });
}

}  // namespace

BoxAxis BoxAxis::halved() const {
  // Coarse index j lies on fine index 2j + 1, so its pixel begins at 2j + ½.
  BoxAxis coarse = *this;
  coarse.inputs = inputs / 2;
  coarse.start = (start - 0.5) / 2;
  if (step % 2 == 0 || outputs == 1) {
    coarse.step = (step + 1) / 2;
  } else {
    coarse.outputs = outputs / 2;
    coarse.start += static_cast<double>(step) / 4;
  }
  const auto before_last = static_cast<double>((coarse.outputs - 1) * coarse.step);
  coarse.start = std::min(coarse.start, static_cast<double>(coarse.inputs) - 0.5 - before_last);
  return coarse;
}

template <class T>
void Boxes<T>::forward(Team& team, const BoxAxes& axes, const T* x, T* y) {
  const Taps planes(axes[0]);
  const Taps rows(axes[1]);
  const Taps along(axes[2]);
  const Shape shape{axes[0].outputs, axes[1].outputs, axes[2].outputs};
  const auto sum_run = [&](const Index& at, std::size_t length, T* out) {
    const auto begin = static_cast<Signed>(at[2]);
    const Signed end = begin + static_cast<Signed>(length);
    std::fill_n(out, length, T{0});
    planes.for_inputs(at[0], [&](std::size_t plane, double of_plane) {
      rows.for_inputs(at[1], [&](std::size_t row, double of_row) {
        const T* line = x + (plane * axes[1].inputs + row) * axes[2].inputs;
        for (Signed t = 0; t < along.count; ++t) {
          const Signed k = std::max(begin, along.from(0, t));
          const Signed stop = std::min(end, along.from(static_cast<Signed>(axes[2].inputs), t));
          if (k >= stop) continue;
          add_strided(static_cast<T>(of_plane * of_row * along.weight(t)), line + along.input(k, t),
                      along.step, out + (k - begin), 1, stop - k);
        }
      });
    });
    along.mend_edges(begin, end, out);
  };
  const BlockTasks tasks(shape.size());
  team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    const Block part = tasks[task];
    for_runs(shape, part.begin, part.size,
             [&](const Index& at, std::size_t done, std::size_t length) {
               sum_run(at, length, y + part.begin + done);
             });
  });
}

template <class T>
void Boxes<T>::adjoint(const BoxAxes& axes, Source<T> y, std::size_t begin, std::size_t count,
                       T* out) {
  const Taps planes(axes[0]);
  const Taps rows(axes[1]);
  const Taps along(axes[2]);
  const auto spread_run = [&](const Index& at, Signed low, Signed high, T* line) {
    const Signed first = along.from(low, along.count - 1);
    const Signed end = along.from(high, 0);
    if (first >= end) return;
    planes.for_outputs(at[0], [&](std::size_t plane, double of_plane) {
      rows.for_outputs(at[1], [&](std::size_t row, double of_row) {
        BlockBuffer<T> values;
        y((plane * axes[1].outputs + row) * axes[2].outputs + static_cast<std::size_t>(first),
          static_cast<std::size_t>(end - first), values.data());
        along.mend_edges(first, end, values.data());
        for (Signed t = 0; t < along.count; ++t) {
          const Signed k = along.from(low, t);
          const Signed stop = along.from(high, t);
          if (k >= stop) continue;
          add_strided(static_cast<T>(of_plane * of_row * along.weight(t)),
                      values.data() + (k - first), 1, line + (along.input(k, t) - low), along.step,
                      stop - k);
        }
      });
    });
  };
  std::fill_n(out, count, T{0});
  // The outputs that touch a piece must fit a block.
  constexpr std::size_t piece = block_size - 1;
  for_runs({axes[0].inputs, axes[1].inputs, axes[2].inputs}, begin, count,
           [&](const Index& at, std::size_t done, std::size_t length) {
             for (std::size_t i = 0; i < length; i += piece) {
               spread_run(at, static_cast<Signed>(at[2] + i),
                          static_cast<Signed>(at[2] + std::min(i + piece, length)), out + done + i);
             }
           });
}

MLBPGD_INSTANTIATE_CLASS(Boxes)

}  // namespace mlbpgd::detail
