// A mask, background or start that goes with an image, read a frame at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "cli/frames.hpp"
#include "io/array_reader.hpp"
#include "io/scratch.hpp"

namespace mlbpgd::cli {

/// T is float or double, or std::uint8_t for a mask.
template <class T>
class Companion {
 public:
  /// Holds one frame's part, at an address that does not change.
  class Buffer {
   public:
    /// Call before any use: keeps the values in a scratch file, for a frame that is solved in
    /// tiles.
    void spill() { spills_ = true; }
    /// Frees the memory that they have taken since the last call.
    void release_pages() {
      if (spilled_) spilled_->release_pages();
    }

   private:
    friend class Companion;
    bool spills_ = false;
    std::vector<T> values_;
    std::unique_ptr<io::Scratch> spilled_;
    std::optional<std::size_t> offset_;
  };

  /// Without a path, every view is empty.
  Companion(const std::string& role, const std::string& path, const Frames& frames);

  std::vector<std::string> warnings() const;

  /// Of the frame's shape.
  View<const T> view(Buffer& buffer) const;
  View<const T> read(std::size_t frame, Buffer& buffer);

 private:
  using Stored = std::conditional_t<std::is_floating_point_v<T>, T, float>;

  T* values_in(Buffer& buffer) const;

  std::optional<io::ArrayReader<Stored>> file_;
  Layout layout_;
  /// Of the values: 1 along the axes on which they repeat.
  Shape own_shape_;
};

}  // namespace mlbpgd::cli
