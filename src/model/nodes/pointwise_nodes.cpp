// The nodes that change each element by itself: product, background and mask. On the finest grid
// their array is evaluated block by block; the coarser grids store its local means.
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "model/nodes/stage.hpp"
#include "solver/multilevel/transfer.hpp"

namespace mlbpgd::detail {
namespace {

enum class Role { product, background, mask };

template <class T>
struct Operand {
  T constant = 0;
  /// Null for a constant.
  const ArrayAccess<T>* access = nullptr;
  /// The plan's copy of the expression.
  void* array = nullptr;
  bool copied = false;
  /// Null on the finest grid.
  T* means = nullptr;
};

bool broadcasts(const Shape& from, const Shape& to) {
  if (from.rank() > to.rank()) return false;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t extent = as_volume(from)[axis];
    if (extent != 1 && extent != as_volume(to)[axis]) return false;
  }
  return true;
}

template <class T>
class PointwiseKind : public NodeKind<T> {
 public:
  explicit constexpr PointwiseKind(Role role) : role_(role) {}

  const char* name() const override {
    if (role_ == Role::mask) return "mask";
    return role_ == Role::product ? "product" : "background";
  }
  bool keeps_elements() const override { return true; }

  Status begin(const Node<T>& node, const Options& /*options*/, Stage<T>& stage) const override {
    coarsen(stage);
    Operand<T>& operand = stage.keep(Operand<T>{0, node.access});
    if (node.access == nullptr) {
      operand.constant = *static_cast<const T*>(node.argument);
      if (std::isfinite(operand.constant)) return {};
      return failure(Error::invalid_argument, "the number is %g; it must be finite",
                     double{operand.constant});
    }
    const Shape shape = node.access->shape(node.argument);
    if (broadcasts(shape, stage.shape)) return {};
    return failure(Error::shape_mismatch, "the array is %s, but the model is %s there",
                   text(shape).data(), text(stage.shape).data());
  }

  Spread spread(const Stage<T>& stage) const override {
    const auto& operand = stage.template state<Operand<T>>();
    const bool is_array = operand.access != nullptr;
    Spread all = stage.input().kind->spread(stage.input());
    if (role_ == Role::mask && stage.faces_data) {
      all.has_gaps = true;
    } else {
      all.shows_image = false;
      all.has_pattern = all.has_pattern || is_array;
    }
    if (role_ == Role::background) {
      all.has_backgrounds = true;
    } else {
      all.even = all.even && !is_array;
      all.opaque = all.opaque || operand.constant < 0;
      if (!is_array) all.brightness *= std::abs(operand.constant);
    }
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    stage.shape = stage.input().shape;
    stage.parts = stage.input().parts;
    return true;
  }

  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    auto& operand = stage.template state<Operand<T>>();
    if (operand.access == nullptr) return 0;
    if (carving.level == 0) {
      operand.array = carving.arena.take<std::byte>(operand.access->bytes);
    } else if (role_ == Role::mask && stage.faces_data) {
      operand = {1};  // a coarse measurement is the mean of those that are there
    } else {
      operand.means = carving.arena.take<T>(stage.shape.size());
    }
    return 0;
  }

  Status prepare(const Node<T>& node, const Lineage<T>& stages) const override {
    auto& operand = stages[0].template state<Operand<T>>();
    if (operand.access == nullptr) return {};
    operand.access->copy(node.argument, operand.array);
    operand.copied = true;
    // xtensor computes a shape on first use, which must not happen on several threads at once.
    operand.access->shape(operand.array);
    return {};
  }

  void refresh(const Lineage<T>& stages) const override {
    const auto& operand = stages[0].template state<Operand<T>>();
    if (operand.access != nullptr) read_first<T>({operand.array, operand.access}, stages[0].shape);
    for (std::size_t level = 1; level < stages.count; ++level) {
      const Stage<T>& fine = stages[level - 1];
      T* means = stages[level].template state<Operand<T>>().means;
      if (means == nullptr) return;
      Shape from = fine.shape;
      Shape to = stages[level].shape;
      from[0] /= fine.parts;
      to[0] /= fine.parts;
      for (std::size_t part = 0; part < fine.parts; ++part) {
        const auto read_part = [&](Block block, BlockBuffer<T>& buffer) {
          return read(fine, {part * from.size() + block.begin, block.size}, 0, buffer);
        };
        Transfer<T>(stages.team, from, to, Prolongation::linear)
            .restrict_point(read_part, means + part * to.size());
      }
    }
  }

  void release(const Lineage<T>& stages) const override {
    const auto& operand = stages[0].template state<Operand<T>>();
    if (operand.copied) operand.access->destroy(operand.array);
  }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* scratch) const override {
    stage.input().kind->forward(stage.input(), pass, out, scratch);
    if (role_ == Role::background && pass.terms == Terms::linear) return;
    const bool marks = stage.faces_data && pass.terms == Terms::marked;
    const T masked = marks ? std::numeric_limits<T>::quiet_NaN() : 0;
    const BlockTasks tasks(stage.shape.size());
    pass.team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
      tasks.for_blocks_of(task,
                          [&](Block block) { combine(stage, block, masked, out + block.begin); });
    });
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    const auto weighted = [&](std::size_t begin, std::size_t count, T* out) {
      y(begin, count, out);
      for_blocks_in(begin, count,
                    [&](Block block) { combine(stage, block, 0, out + (block.begin - begin)); });
    };
    stage.input().kind->adjoint(stage.input(), role_ == Role::background ? y : Source<T>(weighted),
                                pass, scratch);
  }

 protected:
  ~PointwiseKind() = default;

 private:
  /// A mask reads as 1, or as `masked`.
  const T* read(const Stage<T>& stage, Block block, T masked, BlockBuffer<T>& buffer) const {
    const auto& operand = stage.template state<Operand<T>>();
    if (operand.means != nullptr) return operand.means + block.begin;
    T* out = buffer.data();
    if (operand.access == nullptr) {
      std::fill_n(out, block.size, operand.constant);
      return out;
    }
    operand.access->read(operand.array, stage.shape, block.begin, block.size, out);
    if (role_ != Role::mask) return out;
    dispatch([out, masked, size = block.size] {
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) out[i] = out[i] == 0 ? 1 : masked;
    });
    return out;
  }

  void combine(const Stage<T>& stage, Block block, T masked, T* values) const {
    BlockBuffer<T> buffer;
    dispatch([values, operand = read(stage, block, masked, buffer), size = block.size,
              adds = role_ == Role::background] {
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i)
        values[i] = adds ? values[i] + operand[i] : values[i] * operand[i];
    });
  }

  Role role_;
};

template <class T, Role Which>
struct KindFor final : PointwiseKind<T> {
  constexpr KindFor() : PointwiseKind<T>(Which) {}
};

}  // namespace

MLBPGD_DEFINE_KIND(product_kind, KindFor<T, Role::product>)
MLBPGD_DEFINE_KIND(background_kind, KindFor<T, Role::background>)
MLBPGD_DEFINE_KIND(mask_kind, KindFor<T, Role::mask>)
#define INSTANTIATE(T)                           \
  template const NodeKind<T>* product_kind();    \
  template const NodeKind<T>* background_kind(); \
  template const NodeKind<T>* mask_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
