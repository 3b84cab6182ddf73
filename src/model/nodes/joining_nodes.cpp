// The nodes with several inputs: stack and sum.
#include "core/precision.hpp"
#include "model/nodes/stage.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
class JoiningKind : public NodeKind<T> {
 public:
  Status begin(const Node<T>& /*node*/, const Options& /*options*/,
               Stage<T>& stage) const override {
    if (stage.to_input == 0) return failure(Error::invalid_argument, "its vector is empty");
    if (const Stage<T>* odd = odd_input(stage)) {
      return failure(Error::shape_mismatch, "its inputs are %s and %s",
                     text(stage.input().shape).data(), text(odd->shape).data());
    }
    set_shape(stage);
    return check_shape("result", stage.shape);
  }

  Spread spread(const Stage<T>& stage) const override {
    Spread all = stage.input().kind->spread(stage.input());
    for (const Stage<T>* input = stage.input().next(); input != nullptr; input = input->next()) {
      all.merge(input->kind->spread(*input));
      all.joined = true;
    }
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    set_shape(stage);
    return odd_input(stage) == nullptr;
  }

 protected:
  ~JoiningKind() = default;

 private:
  virtual void set_shape(Stage<T>& stage) const = 0;

  static const Stage<T>* odd_input(const Stage<T>& stage) {
    const Stage<T>* input = stage.input().next();
    while (input != nullptr && input->shape == stage.input().shape) input = input->next();
    return input;
  }
};

template <class T>
class StackKind final : public JoiningKind<T> {
 public:
  const char* name() const override { return "stack"; }
  bool keeps_elements() const override { return true; }
  double cost(const Stage<T>& /*stage*/) const override { return 0; }
  std::size_t carve(Stage<T>& /*stage*/, Carving& /*carving*/) const override { return 0; }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* scratch) const override {
    for (const Stage<T>* view = &stage.input(); view != nullptr; view = view->next()) {
      view->kind->forward(*view, pass, out, scratch);
      out += view->shape.size();
    }
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    std::size_t first = 0;
    const auto part = [&](std::size_t begin, std::size_t count, T* out) {
      y(first + begin, count, out);
    };
    for (const Stage<T>* view = &stage.input(); view != nullptr; view = view->next()) {
      view->kind->adjoint(*view, part, pass, scratch);
      first += view->shape.size();
    }
  }

 private:
  void set_shape(Stage<T>& stage) const override {
    std::size_t count = 0;
    for (const Stage<T>* view = &stage.input(); view != nullptr; view = view->next()) ++count;
    const Shape& one = stage.input().shape;
    if (one.rank() == 1) stage.shape = {count, one[0]};
    if (one.rank() == 2) stage.shape = {count, one[0], one[1]};
    if (one.rank() < max_rank) return;
    stage.shape = {count * one[0], one[1], one[2]};
    stage.parts = count * stage.input().parts;
  }
};

template <class T>
class SumKind final : public JoiningKind<T> {
 public:
  const char* name() const override { return "sum"; }

  Spread spread(const Stage<T>& stage) const override {
    Spread both = JoiningKind<T>::spread(stage);
    both.shows_image = false;
    both.joined = false;
    return both;
  }

  std::size_t carve(Stage<T>& stage, Carving& /*carving*/) const override {
    const Stage<T>* second = stage.input().next();
    return second == nullptr ? 0 : room_for(*second);
  }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* scratch) const override {
    const Stage<T>& first = stage.input();
    first.kind->forward(first, pass, out, scratch);
    for (const Stage<T>* term = first.next(); term != nullptr; term = term->next()) {
      const T* added = evaluated(*term, pass, scratch);
      for_blocks(pass.team, stage.shape.size(), [&](Block block) {
#pragma omp simd
        for (std::size_t i = block.begin; i < block.begin + block.size; ++i) out[i] += added[i];
      });
    }
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    for (const Stage<T>* term = &stage.input(); term != nullptr; term = term->next()) {
      term->kind->adjoint(*term, y, pass, scratch);
    }
  }

 private:
  void set_shape(Stage<T>& stage) const override {
    stage.shape = stage.input().shape;
    stage.parts = stage.input().parts;
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(stack_kind, StackKind<T>)
MLBPGD_DEFINE_KIND(sum_kind, SumKind<T>)
#define INSTANTIATE(T)                      \
  template const NodeKind<T>* stack_kind(); \
  template const NodeKind<T>* sum_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
