// Frames and tiles of a file, in memory that does not grow with the file.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/box.hpp"
#include "io/image.hpp"

namespace mlbpgd::io {

class Decoder;
class Scratch;

/// Takes what read_image() takes. T is float or double. One thread at a time.
template <class T>
class ArrayReader {
 public:
  explicit ArrayReader(const std::string& path);
  ArrayReader(ArrayReader&&) noexcept;
  ArrayReader& operator=(ArrayReader&&) noexcept;
  ~ArrayReader();

  const Header& header() const;

  void read(const Box& box, const View<T>& into);
  /// Refuses a box that is larger than the machine's memory.
  View<T> read(const Box& box, std::vector<T>& values);

 private:
  bool is_decoded_alone(const Runs<T>& runs) const;
  void decode_window(const Box& box, bool in_memory);
  void fetch(std::size_t offset, std::size_t count, T* values);

  std::string path_;
  std::unique_ptr<Decoder> decoder_;
  /// Planes that were decoded together, and wait in one of these two for the boxes within them.
  std::size_t window_begin_ = 0;
  std::size_t window_end_ = 0;
  std::vector<T> held_;
  std::unique_ptr<Scratch> spilled_;
};

}  // namespace mlbpgd::io
