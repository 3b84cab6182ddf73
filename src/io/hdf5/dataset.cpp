#include "io/hdf5/dataset.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/length_unit.hpp"
#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

double fill_value_of(const Node& dataset) {
  double fill = 0;
  const Handle creation(H5Dget_create_plist(dataset.id()));
  return H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill) < 0 ? 0 : fill;
}

}  // namespace

Dataset::Dataset(Node node, Gaps gaps) : node_(std::move(node)) {
  const H5T_class_t kind =
      node_.is_dataset() ? H5Tget_class(Handle(H5Dget_type(node_.id()))) : H5T_NO_CLASS;
  if (kind != H5T_INTEGER && kind != H5T_FLOAT) refuse(node_.name(), " does not hold real numbers");
  storage_ = inspect_storage(node_);
  if (gaps == Gaps::refused) {
    std::vector<std::size_t> all(storage_.incomplete.size());
    std::iota(all.begin(), all.end(), 0);
    require(all);
  }
  header.shape = node_.shape();
  rank_ = static_cast<int>(header.shape.size());
  if (rank_ > 3) refuse(node_.name(), " has ", rank_, " axes; a scan has at most 3");
  if (rank_ == 0) header.shape = {1};
  header.metadata.axes = unnamed_axes(header.shape.size());
  header.warnings = storage_.warnings;
  header.fill = fill_value_of(node_);
  layout = layout_of(header);
  layout.planes_together = std::min(storage_.planes_together, layout.planes);
  layout.rows_together = std::min(storage_.rows_together, layout.rows);
}

void Dataset::require(const std::vector<std::size_t>& frames) const {
  const auto is_missing = [&](std::size_t frame) { return !is_complete(frame); };
  const auto first = std::find_if(frames.begin(), frames.end(), is_missing);
  if (first == frames.end()) return;
  refuse("lacks all or part of ", std::count_if(first, frames.end(), is_missing), " of the ",
         frames.size(), " frames that it needs, first of frame ", *first, ": ", storage_.cause);
}

void Dataset::read(const Block& block, const Destination& destination) {
  const std::array<hsize_t, 3> start{block.first_plane, block.first_row, 0};
  const std::array<hsize_t, 3> count{block.planes, block.rows, layout.row_length};
  const Handle stored(H5Dget_space(node_.id()));
  const int skipped = 3 - rank_;
  if (rank_ > 0) {
    checked(H5Sselect_hyperslab(stored, H5S_SELECT_SET, &start[skipped], nullptr, &count[skipped],
                                nullptr));
  }
  const Handle memory(H5Screate_simple(rank_, count.data() + skipped, nullptr));
  const hid_t type =
      destination.value_bytes() == sizeof(float) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
  checked(H5Dread(node_.id(), type, memory, stored, H5P_DEFAULT,
                  destination.claim(block.planes * block.rows * layout.row_length)));
}

std::size_t list_length(const Extents& shape) {
  std::size_t length = 1;
  for (const std::size_t extent : shape) {
    if (extent != 1 && length != 1) return 0;
    length *= extent;
  }
  return length;
}

std::vector<double> read_list(const Node& node, const char* contents) {
  Dataset list(node);
  const Extents& shape = list.header.shape;
  if (list_length(shape) == 0) {
    refuse(node.name(), " is ", format_shape(shape), ", not a list of ", contents);
  }
  check_fits_in_memory(shape, sizeof(double));
  std::vector<double> values;
  list.read_all(Destination(values));
  return values;
}

PixelSize read_pixel_size(const Node& group, const char* across, const char* down) {
  PixelSize size;
  const auto step = [&](const char* name) -> double {
    if (!group.has(name)) return 0;
    const Node node = group.at(name);
    const std::string unit = node.unit();
    if (length_unit(unit) == nullptr) return 0;
    if (size.unit.empty()) size.unit = unit;
    const double value = read_list(node, "sizes")[0];
    return value > 0 && std::isfinite(value) ? convert_length(value, unit, size.unit) : 0;
  };
  try {
    size.x = step(across);
    size.y = step(down);
  } catch (const std::runtime_error&) {
    return {};  // A scan can do without.
  }
  return size.x > 0 ? size : PixelSize{};
}

}  // namespace mlbpgd::io::hdf5
