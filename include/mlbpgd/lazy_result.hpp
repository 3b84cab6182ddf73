// An applied operator as an xtensor expression. Include <mlbpgd/model.hpp> instead.
#pragma once

#include <cstddef>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <utility>

#include "mlbpgd/model_core.hpp"
#include "mlbpgd/operand.hpp"
#include "mlbpgd/xtensor.hpp"

namespace mlbpgd::detail {

/// The storage of an xtensor adaptor, filled when it is first read. Copies share their slot.
template <class T, class Input>
class LazyStorage {
 public:
  using value_type = T;
  using allocator_type = std::allocator<T>;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using reference = const T&;
  using const_reference = const T&;
  using pointer = const T*;
  using const_pointer = const T*;
  using iterator = const T*;
  using const_iterator = const T*;
  using reverse_iterator = std::reverse_iterator<const T*>;
  using const_reverse_iterator = reverse_iterator;

  LazyStorage(OperatorPlan<T>& plan, bool transposed, Input input, ResultSlot<T>& slot)
      : plan_(plan),
        transposed_(transposed),
        input_(std::move(input)),
        slot_(slot),
        size_(plan.shape(!transposed).size()) {
    ++slot_.users;
  }
  LazyStorage(const LazyStorage& other)
      : LazyStorage(other.plan_, other.transposed_, other.input_, other.slot_) {}
  LazyStorage(LazyStorage&& other) noexcept
      : LazyStorage(other.plan_, other.transposed_, std::move(other.input_), other.slot_) {}
  ~LazyStorage() { --slot_.users; }

  const T* data() const {
    if (!slot_.computed) compute();
    return slot_.values;
  }
  std::size_t size() const { return size_; }
  /// The adaptor calls it with the size that it has already.
  void resize(std::size_t /*size*/) {}
  const T& operator[](std::size_t index) const { return data()[index]; }
  const T* begin() const { return data(); }
  const T* end() const { return data() + size_; }
  const T* cbegin() const { return begin(); }
  const T* cend() const { return end(); }

 private:
  /// The input may hold results of the same plan, so it is read before the plan is busy.
  void compute() const {
    const Shape from = plan_.shape(transposed_);
    read_values(input_.array, from, 0, from.size(), slot_.values);
    const Held<View<const T>> values{{slot_.values, from}};
    plan_.apply(transposed_, {&values, access_to<T, Held<View<const T>>>},
                {slot_.values, plan_.shape(!transposed_)});
    slot_.computed = true;
  }

  OperatorPlan<T>& plan_;
  bool transposed_;
  Input input_;
  ResultSlot<T>& slot_;
  std::size_t size_;
};

/// It refuses here, because xtensor reads inside functions that cannot throw.
template <class T, class Input>
auto lazy_result(OperatorPlan<T>& plan, bool transposed, Input input) {
  const Result<ResultSlot<T>*> slot = plan.free_slot(transposed, shape_of(input.array));
  if (!slot) {
    XTENSOR_THROW(std::runtime_error, slot.message());
  }
  const Shape shape = plan.shape(!transposed);
  using Extents = xt::svector<std::size_t, max_rank>;
  Extents extents(shape.rank());
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) extents[axis] = shape[axis];
  using Adaptor = xt::xarray_adaptor<LazyStorage<T, Input>, xt::layout_type::row_major, Extents>;
  // The plus makes it a function: xt::eval() would take an adaptor for evaluated already.
  return +Adaptor(LazyStorage<T, Input>(plan, transposed, std::move(input), **slot), extents);
}

}  // namespace mlbpgd::detail
