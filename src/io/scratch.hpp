// Bytes kept for later: in memory while they are few, otherwise in a file that has no name.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace mlbpgd::io {

class Scratch {
 public:
  explicit Scratch(std::uint64_t size);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  void put(std::uint64_t offset, const void* bytes, std::size_t count);
  void get(std::uint64_t offset, void* bytes, std::size_t count);

  /// All of it as memory, which starts as zeros. Its pages come from the file as they are touched.
  void* map();
  /// Sends them back to the file.
  void release_pages();

 private:
  std::uint64_t size_;
  void* mapped_ = nullptr;
  std::vector<unsigned char> memory_;
  int descriptor_ = -1;
};

class Decoder;
struct Block;

/// Decodes a block once, a few chunks at a time. It is kept as T, in C order or with the planes and
/// the rows swapped.
template <class T>
std::unique_ptr<Scratch> spill(Decoder& decoder, const Block& block, bool rows_first);

}  // namespace mlbpgd::io
