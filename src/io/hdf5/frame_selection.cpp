#include "io/hdf5/frame_selection.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mlbpgd::io::hdf5 {
namespace {

/// Its first row nearly always tells.
bool is_written(Decoder& stack, std::size_t frame) {
  const auto is_fill = [fill = stack.header.fill.value_or(0)](double value) {
    return value == fill || (std::isnan(value) && std::isnan(fill));
  };
  for (const std::size_t rows : {std::size_t{1}, stack.layout.rows}) {
    std::vector<double> values;
    stack.read({frame, 1, 0, rows}, Destination(values));
    if (!std::all_of(values.begin(), values.end(), is_fill)) return true;
  }
  return false;
}

}  // namespace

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

std::unique_ptr<FrameSelection> written_frames(const std::shared_ptr<Decoder>& stack,
                                               const std::vector<std::size_t>& frames,
                                               const std::function<bool(std::size_t)>& is_complete,
                                               const Node& dataset, Field kind,
                                               std::vector<std::string>& warnings) {
  std::vector<std::size_t> written;
  for (const std::size_t frame : frames) {
    if (is_complete(frame) && is_written(*stack, frame)) written.push_back(frame);
  }
  const std::string subject =
      concat(kind == Field::flat ? "flat" : "dark", " frames in ", dataset.name());
  if (written.empty()) {
    if (kind == Field::flat) refuse("the ", subject, " were never written; give --flat");
    warnings.push_back(
        concat("the ", subject, " are blank or were never written, and are left out"));
    return nullptr;
  }
  if (written.size() < frames.size()) {
    warnings.push_back(concat(frames.size() - written.size(), " of the ", frames.size(), ' ',
                              subject, " are blank or were never written, and are left out"));
  } else {
    for (const std::string& gap : stack->header.warnings) {
      if (std::count(warnings.begin(), warnings.end(), gap) == 0) warnings.push_back(gap);
    }
  }
  return std::make_unique<FrameSelection>(stack, std::move(written));
}

}  // namespace mlbpgd::io::hdf5
