// The colours that a picture's samples are indices into.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "io/samples.hpp"

namespace mlbpgd::io {

class Palette {
 public:
  Palette() = default;
  /// Red, green and blue of each entry in turn.
  explicit Palette(const std::vector<std::uint8_t>& colours);

  bool empty() const { return entries_.empty(); }
  /// 1 if every entry is a grey, otherwise 3.
  std::size_t samples() const { return samples_; }

  /// Stores samples() values for each of `count` indices; without entries, the indices themselves.
  void store(const SampleType& type, const void* indices, std::size_t count,
             const Destination& destination) const;

 private:
  std::vector<std::uint8_t> entries_;
  std::size_t samples_ = 1;
};

}  // namespace mlbpgd::io
