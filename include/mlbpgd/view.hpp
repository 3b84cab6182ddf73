// Shapes, and non-owning views of arrays with one to three axes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <type_traits>
#include <utility>

namespace mlbpgd {

inline constexpr std::size_t max_rank = 3;

/// Extents, slowest axis first: {length}, {rows, columns} or {planes, rows, columns}.
/// A shape remembers a rank above max_rank, so that plan() and solve() can refuse it by name.
class Shape {
 public:
  Shape() = default;
  Shape(std::initializer_list<std::size_t> extents) : Shape(of(extents)) {}

  /// From any range of extents, such as an xtensor container's shape().
  template <class Extents>
  static Shape of(const Extents& extents) {
    Shape shape;
    for (const auto extent : extents) {
      if (shape.rank_ < max_rank) shape.extents_[shape.rank_] = static_cast<std::size_t>(extent);
      ++shape.rank_;
    }
    return shape;
  }

  std::size_t rank() const { return rank_; }
  std::size_t operator[](std::size_t axis) const { return extents_[axis]; }
  std::size_t& operator[](std::size_t axis) { return extents_[axis]; }

  /// The number of elements; 0 for a shape with no axes, and at most PTRDIFF_MAX, which no array
  /// has.
  std::size_t size() const {
    return rank_ == 0 ? 0 : product(product(extents_[0], extents_[1]), extents_[2]);
  }

  friend bool operator==(const Shape& a, const Shape& b) {
    return a.rank_ == b.rank_ && a.extents_ == b.extents_;
  }
  friend bool operator!=(const Shape& a, const Shape& b) { return !(a == b); }

 private:
  static std::size_t product(std::size_t a, std::size_t b) {
    constexpr std::size_t most = PTRDIFF_MAX;
    constexpr std::size_t small = std::size_t{1} << (4 * sizeof(std::size_t) - 1);
    return (a | b) < small || b == 0 || a <= most / b ? a * b : most;
  }

  std::array<std::size_t, max_rank> extents_{1, 1, 1};
  std::size_t rank_ = 0;
};

/// Steps between neighbours on each axis, in elements. They may be negative, or 0 in an input.
using Strides = std::array<std::ptrdiff_t, max_rank>;

/// A position in an array; entries past its rank are 0.
using Index = std::array<std::size_t, max_rank>;

/// Someone else's array. Use View<const T> for input.
template <class T>
class View {
  template <class Array>
  using ElementPointer = decltype(std::declval<Array&>().data());

 public:
  View() = default;

  /// A dense array in C order.
  View(T* data, const Shape& shape) : data_(data), shape_(shape) {
    std::size_t stride = 1;  // Unsigned, as plan() has yet to refuse a shape that is too large.
    for (std::size_t axis = axes(); axis-- > 0;) {
      strides_[axis] = static_cast<std::ptrdiff_t>(stride);
      stride *= shape[axis];
    }
  }

  View(T* data, const Shape& shape, const Strides& strides)
      : data_(data), shape_(shape), strides_(strides) {}

  /// From a view of mutable elements.
  template <class U, std::enable_if_t<std::is_same_v<const U, T> && !std::is_const_v<U>, int> = 0>
  View(const View<U>& other) : View(other.data(), other.shape(), other.strides()) {}

  /// From an xtensor container, adaptor or strided view.
  template <class Array, class = decltype(std::declval<Array&>().data_offset()),
            std::enable_if_t<std::is_convertible_v<ElementPointer<Array>, T*>, int> = 0>
  View(Array&& array)  // NOLINT(bugprone-forwarding-reference-overload): a View has no data_offset
      : data_(array.data() + array.data_offset()), shape_(Shape::of(array.shape())) {
    for (std::size_t axis = 0; axis < axes(); ++axis) {
      strides_[axis] = static_cast<std::ptrdiff_t>(array.strides()[axis]);
    }
  }

  T* data() const { return data_; }
  const Shape& shape() const { return shape_; }
  const Strides& strides() const { return strides_; }
  std::size_t size() const { return shape_.size(); }
  /// True for a view of nothing, such as an optional input that was not given.
  bool empty() const { return data_ == nullptr; }

  /// One index for each axis; not checked.
  T& operator()(std::size_t i, std::size_t j = 0, std::size_t k = 0) const {
    return data_[static_cast<std::ptrdiff_t>(i) * strides_[0] +
                 static_cast<std::ptrdiff_t>(j) * strides_[1] +
                 static_cast<std::ptrdiff_t>(k) * strides_[2]];
  }

  /// The part of the given shape that begins at `origin`; not checked.
  View crop(const Index& origin, const Shape& shape) const {
    return {&(*this)(origin[0], origin[1], origin[2]), shape, strides_};
  }

 private:
  std::size_t axes() const { return shape_.rank() < max_rank ? shape_.rank() : max_rank; }

  T* data_ = nullptr;
  Shape shape_;
  Strides strides_{};
};

}  // namespace mlbpgd
