// Hands out parts of the workspace.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>
#include <utility>

namespace mlbpgd::detail {

inline constexpr std::size_t cache_line = 64;

constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }
constexpr std::size_t round_up(std::size_t a, std::size_t step) { return ceil_div(a, step) * step; }

/// False for the bytes_needed() of an arena that was asked for more than can be addressed.
constexpr bool addressable(std::size_t bytes) { return bytes <= PTRDIFF_MAX; }

/// An arena without memory hands out null pointers and only counts, so the routine that carves a
/// workspace also sizes it. That routine must not touch what it takes.
class Arena {
 public:
  Arena() = default;
  explicit Arena(void* memory) : base_(static_cast<std::byte*>(memory)) {
    base_ += (cache_line - reinterpret_cast<std::uintptr_t>(memory) % cache_line) % cache_line;
  }

  /// Uninitialised room for `count` elements, aligned to a cache line.
  template <class T>
  T* take(std::size_t count) {
    T* part = base_ == nullptr ? nullptr : reinterpret_cast<T*>(base_ + position_);
    const bool fits = count <= (ceiling - position_) / sizeof(T);
    position_ = fits ? round_up(position_ + count * sizeof(T), cache_line) : ceiling;
    peak_ = std::max(peak_, position_);
    return part;
  }

  /// An object that lasts as long as the workspace; null if this only counts. Its constructor runs
  /// either way, and may take more. `inspect` sees it either way too.
  template <class Object, class Inspect, class... Arguments>
  Object* make(Inspect inspect, Arguments&&... arguments) {
    Object* place = take<Object>(1);
    if (place == nullptr) {
      inspect(Object(std::forward<Arguments>(arguments)...));
      return nullptr;
    }
    inspect(*new (place) Object(std::forward<Arguments>(arguments)...));
    return place;
  }

  /// Moving back to an earlier position lets parts that are never live together share memory.
  std::size_t position() const { return position_; }
  void move_to(std::size_t position) { position_ = position; }
  std::size_t peak() const { return peak_; }

  /// What a buffer of any alignment must hold.
  std::size_t bytes_needed() const { return peak_ + cache_line; }

 private:
  static constexpr std::size_t ceiling = std::numeric_limits<std::size_t>::max() / 2 + 1;

  std::byte* base_ = nullptr;
  std::size_t position_ = 0;
  std::size_t peak_ = 0;
};

}  // namespace mlbpgd::detail
