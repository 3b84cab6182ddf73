// Some of a stack's frames, as a stack of their own.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "io/codec.hpp"
#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

class FrameSelection : public Decoder {
 public:
  /// `stack` has three axes. `frames` rise, and there is at least one.
  FrameSelection(std::shared_ptr<Decoder> stack, std::vector<std::size_t> frames);

  void read(const Block& block, const Destination& destination) override;
  const std::vector<std::size_t>& frames() const { return frames_; }

 private:
  std::shared_ptr<Decoder> stack_;
  std::vector<std::size_t> frames_;
};

/// Those of a field's frames in `dataset` that are complete, and hold more than its fill value:
/// acquisition programs make room for frames that they never take. Null for a dark field without
/// any, and a refusal for a flat one.
std::unique_ptr<FrameSelection> written_frames(const std::shared_ptr<Decoder>& stack,
                                               const std::vector<std::size_t>& frames,
                                               const std::function<bool(std::size_t)>& is_complete,
                                               const Node& dataset, Field kind,
                                               std::vector<std::string>& warnings);

}  // namespace mlbpgd::io::hdf5
