#include "model/nodes/apply_node.hpp"

#include <cmath>

#include "core/precision.hpp"
#include "solver/multilevel/transfer.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

/// A caller's A on one grid; or, if the callbacks serve only the finest one, R·A·P.
template <class T>
class CallbackOperator {
 public:
  CallbackOperator(const Stage<T>& stage, Carving& carving)
      : team_(carving.team),
        grid_(stage.template state<CallbackGrid<T>>()),
        input_(stage.input().shape),
        output_(stage.shape),
        y_(carving.arena.take<T>(output_.size())) {
    if (carving.level == 0 || grid_.user.coarse_grids) return;
    finer_ = grid_.op;
    finer_x_ = carving.arena.take<T>(stage.input().finer_shape.size());
    transfer_ = Transfer<T>(team_, stage.input().finer_shape, input_, Prolongation::linear);
    data_transfer_ = Transfer<T>(team_, stage.finer_shape, output_, Prolongation::linear, true);
  }

  void forward(const T* x, T* out) {
    if (finer_ == nullptr) return grid_.user.forward({x, input_}, {out, output_}, grid_.context);
    transfer_.prolong(x, finer_x_);
    finer_->forward(finer_x_, finer_->y_);
    data_transfer_.restrict_point(finer_->y_, out);
  }

  void adjoint(Source<T> source, T* x) {
    const BlockTasks tasks(output_.size());
    team_.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
      source(tasks[task].begin, tasks[task].size, y_ + tasks[task].begin);
    });
    adjoint_of_y(x);
  }

 private:
  void adjoint_of_y(T* x) {
    if (finer_ == nullptr) return grid_.user.adjoint({y_, output_}, {x, input_}, grid_.context);
    data_transfer_.prolong(y_, finer_->y_);
    finer_->adjoint_of_y(finer_x_);
    transfer_.restrict_gradient(finer_x_, x);
    const int excess = transfer_.coarsened_axes() - data_transfer_.coarsened_axes();
    if (excess != 0)
      Vectors<T>::add({&team_, input_.size(), {}, 0}, x, std::exp2(excess) - 1, x, x);
  }

  Team& team_;
  CallbackGrid<T> grid_;
  Shape input_;
  Shape output_;
  T* y_;

  CallbackOperator* finer_ = nullptr;
  T* finer_x_ = nullptr;
  Transfer<T> transfer_;
  /// It restricts by means, and prolongs by 2ᵈ times their transpose.
  Transfer<T> data_transfer_;
};

namespace {

template <class T>
class ApplyKind final : public OperatorKind<T, CallbackGrid<T>> {
  using Grid = CallbackGrid<T>;

 public:
  const char* name() const override { return "apply"; }

  Status begin(const Node<T>& node, const Options& /*options*/, Stage<T>& stage) const override {
    const auto& user = *static_cast<const UserOperator<T>*>(node.argument);
    if (!user.forward || !user.adjoint) {
      return failure(Error::invalid_argument, "the %s operator is missing",
                     user.forward ? "adjoint" : "forward");
    }
    stage.shape = user.shape;
    stage.keep(Grid{user, 0, stage.input().shape.size()});
    return check_shape("data", user.shape);
  }

  Spread spread(const Stage<T>& stage) const override {
    Spread all = stage.input().kind->spread(stage.input());
    all.shows_image = all.even = false;
    all.opaque = all.has_pattern = true;
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    Grid& grid = stage.template state<Grid>();
    const Stage<T>& input = stage.input();
    if (input.shape == input.finer_shape) return true;
    const Shape fine = as_volume(stage.shape);
    std::size_t first = max_rank - stage.shape.rank() + grid.user.listed_axes;
    // The axes that the input lacks are lists. Callbacks that were promised otherwise are obeyed.
    if (!grid.user.coarse_grids) first = std::max(first, max_rank - input.shape.rank());
    for (std::size_t axis = first; axis < max_rank; ++axis) {
      if (grid.shortest_axis > 0 ? fine[axis] >= grid.shortest_axis
                                 : input.halved(axis) && fine[axis] > 1) {
        stage.halve(axis);
      }
    }
    ++grid.context.level;
    if (grid.user.coarse_grids) grid.load = input.shape.size();
    return true;
  }

  double cost(const Stage<T>& stage) const override {
    return 256 * static_cast<double>(stage.template state<Grid>().load);
  }

  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    Grid& grid = stage.template state<Grid>();
    if (carving.level == 0 && grid.user.scratch > 0) {
      grid.context.scratch = carving.arena.take<T>(grid.user.scratch);
    }
    grid.op = carving.arena.make<CallbackOperator<T>>([](const auto& /*op*/) {}, stage, carving);
    return room_for(stage.input());
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(apply_kind, ApplyKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* apply_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
