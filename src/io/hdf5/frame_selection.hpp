// Some of a stack's frames, as a stack of their own.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "io/codec.hpp"

namespace mlbpgd::io::hdf5 {

class FrameSelection : public Decoder {
 public:
  /// `stack` has three axes. `frames` rise, and there is at least one.
  FrameSelection(std::shared_ptr<Decoder> stack, std::vector<std::size_t> frames);

  void read(const Block& block, const Destination& destination) override;

 private:
  std::shared_ptr<Decoder> stack_;
  std::vector<std::size_t> frames_;
};

}  // namespace mlbpgd::io::hdf5
