// The nodes that resample: bin and crop.
#include <cmath>

#include "core/precision.hpp"
#include "model/nodes/stage.hpp"
#include "operators/boxes.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
class BoxKind : public NodeKind<T> {
 public:
  Spread spread(const Stage<T>& stage) const override {
    Spread cell;
    const BoxAxes& axes = stage.template state<BoxAxes>();
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const auto side = static_cast<double>(axes[axis].step);
      cell.widths[axis] = std::sqrt((side * side - 1) / 12);
      cell.halvings[axis] = static_cast<int>(std::log2(side));
      cell.energy /= side;
    }
    Spread all = stage.input().kind->spread(stage.input());
    if (cell.energy < 1) all.blur_by(cell);
    all.brightness /= cell.energy;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      all.pitch[axis] *= static_cast<double>(axes[axis].step);
      all.even = all.even && axes[axis].outputs * axes[axis].step == axes[axis].inputs;
    }
    all.shows_image = false;
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    BoxAxes& axes = stage.template state<BoxAxes>();
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (stage.input().halved(axis)) axes[axis] = axes[axis].halved();
    }
    set_shape(stage);
    return true;
  }

  double cost(const Stage<T>& stage) const override {
    return static_cast<double>(stage.input().shape.size());
  }
  std::size_t carve(Stage<T>& stage, Carving& /*carving*/) const override {
    return room_for(stage.input());
  }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* scratch) const override {
    Boxes<T>::forward(pass.team, stage.template state<BoxAxes>(),
                      evaluated(stage.input(), pass, scratch), out);
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    const auto spread = [&](std::size_t begin, std::size_t count, T* out) {
      Boxes<T>::adjoint(stage.template state<BoxAxes>(), y, begin, count, out);
    };
    stage.input().kind->adjoint(stage.input(), spread, pass, scratch);
  }

 protected:
  ~BoxKind() = default;

  static void set_shape(Stage<T>& stage) {
    const BoxAxes& axes = stage.template state<BoxAxes>();
    stage.shape = with_rank(Shape{axes[0].outputs, axes[1].outputs, axes[2].outputs},
                            stage.input().shape.rank());
  }
};

template <class T>
class BinKind final : public BoxKind<T> {
 public:
  const char* name() const override { return "bin"; }

  Status begin(const Node<T>& node, const Options& /*options*/, Stage<T>& stage) const override {
    const Shape& cell = *static_cast<const Shape*>(node.argument);
    const Shape& input = stage.input().shape;
    BoxAxes& axes = stage.keep(BoxAxes{});
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const std::size_t extent = as_volume(input)[axis];
      const std::size_t side = cell.rank() <= input.rank() ? as_volume(cell)[axis] : 0;
      if (side == 0 || extent % side != 0) {
        return failure(Error::shape_mismatch, "cells of %s do not divide its input of %s",
                       text(cell).data(), text(input).data());
      }
      axes[axis] = {extent, extent / side, 0, side, static_cast<double>(side)};
    }
    this->set_shape(stage);
    return {};
  }
};

template <class T>
class CropKind final : public BoxKind<T> {
 public:
  const char* name() const override { return "crop"; }
  bool keeps_elements() const override { return true; }

  Status begin(const Node<T>& node, const Options& /*options*/, Stage<T>& stage) const override {
    const Window& window = *static_cast<const Window*>(node.argument);
    const Shape& input = stage.input().shape;
    BoxAxes& axes = stage.keep(BoxAxes{});
    for (std::size_t axis = 0; axis < input.rank(); ++axis) {
      const std::size_t origin = window.origin[axis];
      if (window.shape.rank() != input.rank() || window.shape[axis] == 0 || origin > input[axis] ||
          window.shape[axis] > input[axis] - origin) {
        return failure(Error::shape_mismatch,
                       "a window of %s from index %zu of axis %zu does not fit its input of %s",
                       text(window.shape).data(), origin, axis, text(input).data());
      }
      axes[max_rank - input.rank() + axis] = {input[axis], window.shape[axis],
                                              static_cast<double>(origin)};
    }
    this->set_shape(stage);
    return {};
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(bin_kind, BinKind<T>)
MLBPGD_DEFINE_KIND(crop_kind, CropKind<T>)
#define INSTANTIATE(T)                    \
  template const NodeKind<T>* bin_kind(); \
  template const NodeKind<T>* crop_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
