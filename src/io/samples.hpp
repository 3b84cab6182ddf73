// Turns the numbers that files store into float or double.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

inline constexpr bool big_endian_host = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

/// How much a reader takes at a time: few system calls, yet within the cache.
inline constexpr std::size_t piece_bytes = std::size_t{1} << 18U;

enum class Number { natural, integer, real };

struct SampleType {
  Number number = Number::natural;
  /// Samples that are not whole bytes are packed, highest bit first.
  unsigned bits = 8;
  /// The bytes are in the other order than this machine's.
  bool swapped = false;

  std::size_t bytes(std::size_t count) const { return (count * bits + 7) / 8; }
  bool readable() const;
};

/// Bytes that are not cleared, so that a header's false claim costs address space but no memory.
using Bytes = std::unique_ptr<unsigned char[]>;
inline Bytes allocate_bytes(std::size_t count) { return Bytes(new unsigned char[count]); }

/// Page faults are most of the cost of reading a large uncompressed file.
void prefer_huge_pages(void* memory, std::size_t bytes);

template <class T>
void reserve_large(std::vector<T>& values, std::size_t count) {
  values.reserve(count);
  prefer_huge_pages(values.data(), count * sizeof(T));
}

/// An array of float or of double that a reader fills.
class Destination {
 public:
  template <class T>
  explicit Destination(T* values) : values_(values), value_bytes_(sizeof(T)) {}

  /// A vector with room reserved, which grows only as values arrive.
  template <class T>
  explicit Destination(std::vector<T>& values) : Destination(values.data()) {
    vector_ = &values;
  }

  std::size_t value_bytes() const { return value_bytes_; }

  /// The part from value `first` on.
  Destination from(std::size_t first) const;

  /// The address of the first `count` values, for a reader that writes them itself.
  void* claim(std::size_t count) const;

  /// Converts `count` samples, and puts them `stride` values apart.
  void store(const SampleType& type, const void* samples, std::size_t count,
             std::size_t stride = 1) const;

  /// Turns the first `count` values from stored integers into what they stand for.
  void rescale(const ValueScale& scale, std::size_t count) const;

 private:
  void* values_;
  std::size_t value_bytes_;
  void* vector_ = nullptr;
  std::size_t first_ = 0;
};

}  // namespace mlbpgd::io
