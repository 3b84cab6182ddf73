// Makes a PSF for one channel after another, tells of each, and joins them into one array.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "cli/optics_flags.hpp"
#include "cli/session.hpp"
#include "io/image.hpp"

namespace mlbpgd::cli {

class PsfMaker {
 public:
  /// `channels` has the axes that count them, if any. An empty `size` is chosen.
  PsfMaker(io::Header channels, const std::vector<int>& size, const SolverFlags& flags,
           Session& session);

  std::size_t channel_count() const;
  /// Such as "channel 2: " for the one that comes next, or nothing for the only one.
  std::string label() const;

  /// A chosen size stops where a frame of that shape, if there is one, could not see more.
  void add_computed(const ChannelOptics& found, const Shape& frame = {});
  /// A failure adds nothing.
  Status add_measured(View<const float> frame, const io::Metadata& metadata);

  /// With the pixel size. It also fills in the report.
  io::Image<float> join();

 private:
  struct Part {
    Shape shape;
    std::vector<float> values;
  };

  Shape given_size(std::size_t rank) const;
  void add(Part part, const PsfSummary& summary, const std::string& source,
           const std::string& origin);

  io::Image<float> joined_;
  const std::vector<int>& size_;
  const SolverFlags& flags_;
  Session& session_;
  std::vector<Part> parts_;
};

}  // namespace mlbpgd::cli
