// A model that is applied by itself.
#include <algorithm>

#include "core/precision.hpp"
#include "custom/model_layout.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
class ModelOperator final : public OperatorPlan<T> {
 public:
  static Status check(const ModelLayout<T>& /*layout*/, const Options& /*options*/) { return {}; }

  ModelOperator(ModelLayout<T> layout, const Options& options, Arena& arena)
      : shapes_{layout.unknown().shape, layout.root().shape},
        team_(options.threads, std::max(shapes_[0].size(), shapes_[1].size()), arena),
        graph_(team_) {
    graph_.add_level(layout.stages(), arena);
    graph_.carve(arena);
    arrays_ = {arena.take<T>(shapes_[0].size()), arena.take<T>(shapes_[1].size())};
    for (ResultSlot<T>& slot : slots_)
      slot.values = arena.take<T>(std::max(shapes_[0].size(), shapes_[1].size()));
  }

  Status prepare(const ModelLayout<T>& layout, void* owned) {
    owned_ = owned;
    const Status status = team_.start();
    return status ? graph_.prepare(layout.nodes.first) : status;
  }

  Status apply(bool transposed, LazyArray<T> in, View<T> out) override {
    const std::size_t from = transposed ? 1 : 0;
    const Shape& shape = shapes_[from];
    Status status = check_same_shape("input", in.access->shape(in.array), shape);
    if (status) status = check_view("output", out, shapes_[1 - from]);
    if (!status) return status;
    read_first(in, shape);
    graph_.refresh();
    T* input = arrays_[from];
    const BlockTasks tasks(shape.size());
    team_.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
      in.access->read(in.array, shape, tasks[task].begin, tasks[task].size,
                      input + tasks[task].begin);
    });
    T* output = is_dense(out) ? out.data() : arrays_[1 - from];
    if (transposed) {
      graph_.adjoint(0, ArraySource<T>{input}, output);
    } else {
      graph_.forward(0, Terms::affine, input, output);
    }
    if (output != out.data()) copy_view<T>(team_, {output, out.shape()}, out);
    return {};
  }

  Result<ResultSlot<T>*> free_slot(bool transposed, const Shape& input) override {
    const Status status = check_same_shape("input", input, shapes_[transposed ? 1 : 0]);
    if (!status) return status;
    for (ResultSlot<T>& slot : slots_) {
      if (slot.users > 0) continue;
      slot.computed = false;
      return &slot;
    }
    return failure(Error::workspace_too_small,
                   "at most %zu results of an operator may be alive at once; assign one to an "
                   "array first",
                   max_results);
  }

  Status set_psf(View<const T> psf, std::size_t which) override {
    return graph_.set_psf(psf, which);
  }
  Shape shape(bool of_output) const override { return shapes_[of_output ? 1 : 0]; }
  const char* warning() const override { return graph_.warning(); }

  void release() override {
    void* owned = owned_;
    this->~ModelOperator();
    free_workspace(owned);
  }

 private:
  /// The unknown's, and the output's.
  std::array<Shape, 2> shapes_;
  std::array<T*, 2> arrays_{};
  std::array<ResultSlot<T>, max_results> slots_{};
  Team team_;
  ModelGraph<T> graph_;
  void* owned_ = nullptr;
};

}  // namespace

template <class T>
std::size_t operator_bytes(Nodes<T> nodes, const Options& options) {
  ModelLayout<T> layout;
  return layout.lay_out(nodes, options) ? size_plan<ModelOperator<T>>(layout, options) : 0;
}

template <class T>
Result<OperatorPlan<T>*> plan_operator(Nodes<T> nodes, const Options& options,
                                       Workspace workspace) {
  ModelLayout<T> layout;
  if (const Status status = layout.lay_out(nodes, options); !status) return status;
  return make_operator<OperatorPlan<T>*, ModelOperator<T>>(layout, options, workspace);
}

#define INSTANTIATE(T)                                           \
  template std::size_t operator_bytes(Nodes<T>, const Options&); \
  template Result<OperatorPlan<T>*> plan_operator(Nodes<T>, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
