// Bytes kept for later: in memory while they are few, otherwise in a file that has no name.
#pragma once

#include <cstddef>
#include <cstdint>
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

 private:
  std::vector<unsigned char> memory_;
  int descriptor_ = -1;
};

}  // namespace mlbpgd::io
