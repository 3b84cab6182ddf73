#include "io/hdf5/frame_selection.hpp"

#include <algorithm>
#include <utility>

namespace mlbpgd::io::hdf5 {

FrameSelection::FrameSelection(std::shared_ptr<Decoder> stack, std::vector<std::size_t> frames)
    : stack_(std::move(stack)), frames_(std::move(frames)) {
  header = stack_->header;
  layout = stack_->layout;
  header.shape[0] = layout.planes = frames_.size();
  layout.planes_together = std::min(layout.planes_together, layout.planes);
}

void FrameSelection::read(const Block& block, const Destination& destination) {
  const std::size_t* frames = &frames_[block.first_plane];
  const std::size_t values = block.rows * layout.row_length;
  const std::size_t chunk = stack_->layout.planes_together;
  for (std::size_t first = 0, end = 0; first < block.planes; first = end) {
    // Frames that lie apart in one compressed chunk are read together, to decode it only once.
    for (end = first + 1; end < block.planes; ++end) {
      const bool unbroken = frames[end] - frames[first] == end - first;
      if (!unbroken && frames[end] / chunk != frames[first] / chunk) break;
    }
    const Block span{frames[first], frames[end - 1] - frames[first] + 1, block.first_row,
                     block.rows};
    if (span.planes == end - first) {
      stack_->read(span, destination.from(first * values));
      continue;
    }
    std::vector<double> spanned;
    stack_->read(span, Destination(spanned));
    for (std::size_t i = first; i < end; ++i) {
      destination.from(i * values)
          .store({Number::real, 64}, &spanned[(frames[i] - frames[first]) * values], values);
    }
  }
}

}  // namespace mlbpgd::io::hdf5
