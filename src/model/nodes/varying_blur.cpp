#include "model/nodes/varying_blur.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {

/// One cell's.
template <class T>
struct VaryingBlur<T>::Weights {
  struct Along {
    /// Index i lies start + i·rate cells from the first centre.
    T start;
    T rate;
    T own;
    T last;

    MLBPGD_INLINE T operator()(int index) const {
      const T place = start + static_cast<T>(index) * rate;
      const T inside = place < 0 ? 0 : place > last ? last : place;
      const T weight = 1 - std::abs(inside - own);
      return weight > 0 ? weight : 0;
    }
  };

  /// to = weights·from, or with `adds`, to += weights·from, for a run that begins at `at`.
  void apply(const Index& at, std::size_t length, const T* from, bool adds, T* to) const {
    const T factor = axes[0](static_cast<int>(at[0])) * axes[1](static_cast<int>(at[1]));
    dispatch([=, along = axes[2], first = static_cast<int>(at[2]), n = static_cast<int>(length)] {
      if (adds) {  // NOLINT(bugprone-branch-clone): it cannot see under the pragmas
#pragma omp simd
        for (int i = 0; i < n; ++i) to[i] += factor * along(first + i) * from[i];
      } else {
#pragma omp simd
        for (int i = 0; i < n; ++i) to[i] = factor * along(first + i) * from[i];
      }
    });
  }

  std::array<Along, max_rank> axes;
};

// A box has the grid's own kinds of edges. Where it ends inside the grid, they extend only the
// zeros of its margin.
template <class T>
VaryingBlur<T>::VaryingBlur(Team& team, const ConvolutionAxes& axes, const CellAxes& cells,
                            bool separable, const std::optional<Index>& core, Arena& arena)
    : team_(team), axes_(axes), cells_(cells), terms_(arena.take<Term>(counts().size())) {
  std::size_t index = 0;
  for_positions({{}, counts()}, [&](const Index& cell) {
    ConvolutionAxes box = axes;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (cells[axis].count == 1) continue;
      const Span own = cells[axis].moves
                           ? Span{0, static_cast<std::ptrdiff_t>(2 * cells[axis].pitch) + 3}
                           : support(axis, cell[axis]);
      Span lit{own.begin - margin(axis), own.end + margin(axis)};
      if (!cells[axis].moves) lit = lit.within(axes[axis].whole());
      if (lit.size() >= axes[axis].whole().size()) continue;
      box[axis].extent = std::max<std::ptrdiff_t>(lit.end - lit.begin, 1);
      box[axis].window = box[axis].whole();
    }
    const auto make_room = [&](const SplitBlur<T>& term) {
      term_scratch_ = std::max(term_scratch_, term.scratch_size());
      needs_separable_ = needs_separable_ || term.needs_separable();
    };
    auto* term = arena.make<SplitBlur<T>>(make_room, team, box, separable, core, arena);
    if (terms_ != nullptr) terms_[index++] = {term};
    box_size_ = std::max(box_size_, round_up(grid_of(box).size(), cache_line));
  });
}

template <class T>
Status VaryingBlur<T>::prepare(std::size_t cell, const T* taps, T* spare, T* scratch) {
  scratch_ = scratch;
  return terms_[cell].blur->prepare(0, taps, spare, scratch + 2 * box_size_);
}

template <class T>
void VaryingBlur<T>::set_edges(std::size_t axis, Edge low, Edge high) {
  for (std::size_t cell = 0; cell < counts().size(); ++cell)
    terms_[cell].blur->set_edges(axis, low, high);
}

template <class T>
void VaryingBlur<T>::release() {
  for (std::size_t cell = 0; cell < counts().size(); ++cell) terms_[cell].blur->release();
}

template <class T>
Span VaryingBlur<T>::support(std::size_t axis, std::size_t cell) const {
  const CellAxis& cells = cells_[axis];
  const double centre =
      double{cells.first} + moved_[axis] + static_cast<double>(cell) * cells.pitch;
  Span span = axes_[axis].whole();
  if (cell > 0) span.begin = static_cast<std::ptrdiff_t>(std::floor(centre - cells.pitch)) + 1;
  if (cell + 1 < cells.count)
    span.end = static_cast<std::ptrdiff_t>(std::ceil(centre + cells.pitch));
  return span.within(axes_[axis].whole());
}

template <class T>
std::ptrdiff_t VaryingBlur<T>::margin(std::size_t axis) const {
  return std::max(axes_[axis].lead, axes_[axis].trail);
}

template <class T>
void VaryingBlur<T>::for_terms(
    FunctionRef<void(SplitBlur<T>&, const Region&, const Weights&)> visit) const {
  const Term* next = terms_;
  for_positions({{}, counts()}, [&](const Index& cell) {
    SplitBlur<T>& term = *(next++)->blur;
    Region box{{}, grid_of(term.axes())};
    Weights weights{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const Span own = support(axis, cell[axis]);
      if (own.size() == 0) return;
      box.origin[axis] = static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(
          own.begin - margin(axis), 0, axes_[axis].extent - term.axes()[axis].extent));
      const CellAxis& cells = cells_[axis];
      const T rate = T{1} / cells.pitch;
      weights.axes[axis] = {-(T{cells.first} + moved_[axis]) * rate, rate,
                            static_cast<T>(cell[axis]), static_cast<T>(cells.count - 1)};
    }
    visit(term, box, weights);
  });
}

template <class T>
void VaryingBlur<T>::for_box(const Region& box,
                             FunctionRef<void(const Index&, std::size_t, std::size_t)> visit) {
  const BlockTasks tasks(box.shape.size());
  team_.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    for_runs(box.shape, tasks[task].begin, tasks[task].size,
             [&](const Index& at, std::size_t done, std::size_t length) {
               visit({box.origin[0] + at[0], box.origin[1] + at[1], box.origin[2] + at[2]},
                     tasks[task].begin + done, length);
             });
  });
}

template <class T>
Span VaryingBlur<T>::measured(const Index& at, std::size_t length) const {
  const auto index = [&](std::size_t axis) { return static_cast<std::ptrdiff_t>(at[axis]); };
  if (!axes_[0].window.contains(index(0)) || !axes_[1].window.contains(index(1))) return {};
  const Span& window = axes_[2].window;
  const Span part = Span{window.begin - index(2), window.end - index(2)}.within(
      {0, static_cast<std::ptrdiff_t>(length)});
  return part.size() > 0 ? part : Span{};
}

template <class T>
std::size_t VaryingBlur<T>::flat(const Index& at) const {
  return (at[0] * axes_[1].whole().size() + at[1]) * axes_[2].whole().size() + at[2];
}

template <class T>
void VaryingBlur<T>::forward(const T* x, T* y) {
  T* weighted = scratch_;
  T* blurred = scratch_ + box_size_;
  fill_array(team_, y, grid_of(axes_).size(), T{0});
  for_terms([&](SplitBlur<T>& term, const Region& box, const Weights& weights) {
    for_box(box, [&](const Index& at, std::size_t offset, std::size_t length) {
      weights.apply(at, length, x + flat(at), false, weighted + offset);
    });
    term.forward(weighted, blurred);
    for_box(box, [&](const Index& at, std::size_t offset, std::size_t length) {
      dispatch([part = measured(at, length), from = blurred + offset, to = y + flat(at)] {
#pragma omp simd
        for (std::ptrdiff_t i = part.begin; i < part.end; ++i) to[i] += from[i];
      });
    });
  });
}

template <class T>
void VaryingBlur<T>::adjoint(Source<T> y, T* x) {
  fill_array(team_, x, grid_of(axes_).size(), T{0});
  for_terms([&](SplitBlur<T>& term, const Region& box, const Weights& weights) {
    const auto read_box = [&](std::size_t begin, std::size_t count, T* out) {
      for_runs(box.shape, begin, count, [&](Index at, std::size_t done, std::size_t length) {
        for (std::size_t axis = 0; axis < max_rank; ++axis) at[axis] += box.origin[axis];
        const Span part = measured(at, length);
        T* run = out + done;
        std::fill(run, run + part.begin, T{0});
        if (part.size() > 0)
          y(flat(at) + static_cast<std::size_t>(part.begin), part.size(), run + part.begin);
        std::fill(run + part.end, run + length, T{0});
      });
    };
    term.adjoint(read_box, scratch_);
    for_box(box, [&](const Index& at, std::size_t offset, std::size_t length) {
      weights.apply(at, length, scratch_ + offset, true, x + flat(at));
    });
  });
}

MLBPGD_INSTANTIATE_CLASS(VaryingBlur)

}  // namespace mlbpgd::detail
