// A model on one grid is an array of stages, each after its inputs. A stage is plain data; its kind
// knows how to check it, make it coarser, and apply it and its transpose.
#pragma once

#include <array>
#include <cstddef>
#include <new>
#include <type_traits>

#include "core/arena.hpp"
#include "core/blocks.hpp"
#include "core/failure.hpp"
#include "mlbpgd/model_core.hpp"
#include "model/nodes/spread.hpp"
#include "operators/linear_operator.hpp"

namespace mlbpgd::detail {

template <class T>
class Stage {
 public:
  const NodeKind<T>* kind = nullptr;
  /// As in Node.
  std::size_t to_input = 0;
  std::size_t to_next = 0;
  /// Of its output; and on the level before, or the same on the finest.
  Shape shape;
  Shape finer_shape;
  /// The volumes that follow each other along the first axis. Each is halved by itself.
  std::size_t parts = 1;
  /// Each of its outputs becomes one measurement.
  bool faces_data = false;
  /// No other use of the unknown comes before this one.
  bool is_first = false;
  /// The elements that it and its inputs need for intermediate results.
  std::size_t scratch = 0;

  bool is_unknown() const { return to_input == 0; }
  const Stage& input() const { return *(this - to_input); }
  const Stage* next() const { return to_next == 0 ? nullptr : this + to_next; }
  /// Along an axis of the volume, since the level before.
  bool halved(std::size_t axis) const {
    return as_volume(shape)[axis] != as_volume(finer_shape)[axis];
  }
  /// Halves an axis of the volume.
  void halve(std::size_t axis) { shape[axis + shape.rank() - max_rank] /= 2; }

  /// Each kind keeps a type of its own here.
  template <class State>
  State& keep(const State& value) {
    static_assert(sizeof(State) <= sizeof state_ && std::is_trivially_copyable_v<State>);
    return *new (state_.data()) State(value);
  }
  template <class State>
  State& state() {
    return *std::launder(reinterpret_cast<State*>(state_.data()));
  }
  template <class State>
  const State& state() const {
    return *std::launder(reinterpret_cast<const State*>(state_.data()));
  }

 private:
  alignas(double) std::array<std::byte, 272> state_{};
};

enum class Terms {
  linear,
  affine,
  /// Affine, with NaN where a measurement is masked.
  marked,
};

template <class T>
struct ForwardPass {
  Team& team;
  const T* x;
  Terms terms;
};

template <class T>
struct AdjointPass {
  Team& team;
  T* x;
};

/// What the stages of all levels share, as they are carved.
struct Carving {
  Team& team;
  Arena& arena;
  std::size_t level = 0;
  /// The most elements that any stage needs.
  std::size_t operator_scratch = 0;
  std::size_t taps = 0;
};

/// One node on every level, finest first.
template <class T>
struct Lineage {
  Team& team;
  Stage<T>* const* levels;
  std::size_t count;
  std::size_t node;
  T* operator_scratch;
  /// Room for two levels' kernels, between solves.
  std::array<T*, 2> taps;

  Stage<T>& operator[](std::size_t level) const { return levels[level][node]; }
};

/// Stateless.
template <class T>
class NodeKind {
 public:
  virtual const char* name() const = 0;

  /// Checks a node, and fills in its finest stage. Its inputs have been filled in.
  virtual Status begin(const Node<T>& node, const Options& options, Stage<T>& stage) const = 0;
  virtual Spread spread(const Stage<T>& stage) const = 0;
  /// Whether each output is one element of an input, so that a mask there masks a measurement.
  virtual bool keeps_elements() const { return false; }

  /// Becomes its coarser self, as its inputs have. False if it has none.
  virtual bool coarsen(Stage<T>& stage) const = 0;
  /// In about the time of a multiplication.
  virtual double cost(const Stage<T>& stage) const {
    return static_cast<double>(stage.shape.size());
  }
  /// Takes a level's memory. Returns the scratch that it needs beside its inputs'.
  virtual std::size_t carve(Stage<T>& stage, Carving& carving) const = 0;

  /// Fills its tables, once.
  virtual Status prepare(const Node<T>& /*node*/, const Lineage<T>& /*stages*/) const { return {}; }
  /// Before each solve.
  virtual void refresh(const Lineage<T>& /*stages*/) const {}
  virtual void release(const Lineage<T>& /*stages*/) const {}
  virtual bool has_psf() const { return false; }
  /// Changes nothing if it refuses.
  virtual Status set_psf(const View<const T>& /*psf*/, const Lineage<T>& /*stages*/) const {
    return {};
  }
  virtual const char* warning(const Stage<T>& /*stage*/) const { return ""; }

  virtual void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
                       T* scratch) const = 0;
  /// The first use of the unknown overwrites pass.x, and the others add to it.
  virtual void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
                       T* scratch) const = 0;

 protected:
  ~NodeKind() = default;
};

/// The scratch that evaluated() and through_input() take for this input.
template <class T>
std::size_t room_for(const Stage<T>& input) {
  return input.is_first ? 0 : round_up(input.shape.size(), cache_line);
}

/// A stage's output as an array, in place or in the scratch.
template <class T>
const T* evaluated(const Stage<T>& input, const ForwardPass<T>& pass, T* scratch) {
  if (input.is_unknown()) return pass.x;
  input.kind->forward(input, pass, scratch, scratch + room_for(input));
  return scratch;
}

/// Goes on with the adjoint from the array that transpose(array) writes.
template <class T>
void through_input(const Stage<T>& input, FunctionRef<void(T*)> transpose,
                   const AdjointPass<T>& pass, T* scratch) {
  if (input.is_first) return transpose(pass.x);
  transpose(scratch);
  input.kind->adjoint(input, ArraySource<T>{scratch}, pass, scratch + room_for(input));
}

/// A kind whose State has an `op` that works on whole arrays.
template <class T, class State>
class OperatorKind : public NodeKind<T> {
 public:
  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out, T* scratch) const final {
    stage.template state<State>().op->forward(evaluated(stage.input(), pass, scratch), out);
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const final {
    const auto transpose = [&](T* x) { stage.template state<State>().op->adjoint(y, x); };
    through_input<T>(stage.input(), transpose, pass, scratch);
  }

 protected:
  ~OperatorKind() = default;
};

/// An operator's result inside an expression is computed by the first read, which therefore must
/// not happen on several threads at once.
template <class T>
void read_first(LazyArray<T> lazy, const Shape& target) {
  T first;
  lazy.access->read(lazy.array, target, 0, 1, &first);
}

/// visit(block) for the blocks of a range, on the calling thread.
template <class Visit>
MLBPGD_INLINE void for_blocks_in(std::size_t begin, std::size_t count, Visit&& visit) {
  for (std::size_t done = 0; done < count; done += block_size) {
    visit(Block{begin + done, std::min(block_size, count - done)});
  }
}

/// The finest stages of a model that is one operator; the caller fills in the second.
template <class T>
std::array<Stage<T>, 2> applied_to_unknown(const NodeKind<T>* kind, const Shape& shape) {
  std::array<Stage<T>, 2> stages;
  stages[0].kind = unknown_kind<T>();
  stages[0].shape = shape;
  stages[1].kind = kind;
  stages[1].to_input = 1;
  return stages;
}

}  // namespace mlbpgd::detail

/// Defines name_kind<T>() for a class of the same file. Use it in namespace mlbpgd::detail.
#define MLBPGD_DEFINE_KIND(function, ...) \
  template <class T>                      \
  const NodeKind<T>* function() {         \
    static constexpr __VA_ARGS__ kind;    \
    return &kind;                         \
  }
