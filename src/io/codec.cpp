#include "io/codec.hpp"

#include "io/limits.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {

std::string unnamed_axes(std::size_t rank) {
  const std::string axes = std::string(rank, 'Q') + "YX";
  return axes.substr(axes.size() - rank);
}

Header picture_header(std::size_t height, std::size_t width, std::size_t samples) {
  Header header;
  header.shape = {height, width};
  if (samples > 1) header.shape.push_back(samples);
  header.metadata.axes = samples > 1 ? "YXS" : "YX";
  return header;
}

Layout layout_of(const Header& header) {
  const std::size_t size = checked_size(header.shape);
  Extents rest = header.shape;
  const auto take_last = [&rest]() -> std::size_t {
    if (rest.empty()) return 1;
    const std::size_t extent = rest.back();
    rest.pop_back();
    return extent;
  };
  Layout layout;
  layout.row_length = take_last();
  if (ends_with(header.metadata.axes, "S")) layout.row_length *= take_last();
  layout.rows = take_last();
  layout.planes = size / layout.rows / layout.row_length;
  return layout;
}

}  // namespace mlbpgd::io
