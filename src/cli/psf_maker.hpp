// Makes a PSF, or a grid of them, for one channel after another, tells of each, and joins them into
// one array.
#pragma once

#include <algorithm>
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
  PsfMaker(io::Header channels, const std::vector<int>& size, const Shape& grid,
           const SolverFlags& flags, Session& session);

  std::size_t channel_count() const;
  /// Such as "channel 2: " for the one that comes next, or nothing for the only one.
  std::string label() const;

  /// A chosen size spans a frame of that shape, if there is one.
  void add_computed(const ChannelOptics& found, const Shape& frame);
  /// A failure adds nothing.
  Status add_measured(View<const float> frame, const io::Metadata& metadata);
  Status add_gaussian(View<const float> frame);

  /// With the pixel size, and a grid's cells along a first axis. It also fills in the report.
  io::Image<float> join();

 private:
  struct Part {
    Part(const Shape& each, std::size_t count) : shape(each), values(count * each.size()) {}
    View<float> operator[](std::size_t cell) { return {&values[cell * shape.size()], shape}; }
    /// As the library lists them.
    View<float> all();

    Shape shape;
    std::vector<float> values;
  };

  std::size_t cells() const { return std::max<std::size_t>(grid_.size(), 1); }
  /// Of the given size, or else of the one that is chosen for all cells together.
  Result<Part> make_room(std::size_t rank, FunctionRef<Result<Shape>()> choose) const;
  void add(Part part, const PsfSummary& summary, const job::Notes& notes, const std::string& source,
           const std::string& origin);

  io::Image<float> joined_;
  const std::vector<int>& size_;
  Shape grid_;
  const SolverFlags& flags_;
  Session& session_;
  std::vector<Part> parts_;
};

}  // namespace mlbpgd::cli
