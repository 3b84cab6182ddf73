#include "io/hdf5/dataset.hpp"

#include <algorithm>
#include <cmath>

#include "io/length_unit.hpp"
#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {

Dataset::Dataset(Node node, Gaps gaps) : node_(std::move(node)) {
  const H5T_class_t kind =
      node_.is_dataset() ? H5Tget_class(Handle(H5Dget_type(node_.id()))) : H5T_NO_CLASS;
  if (kind != H5T_INTEGER && kind != H5T_FLOAT) refuse(node_.name(), " does not hold real numbers");
  Storage storage = inspect_storage(node_, gaps);
  header.shape = node_.shape();
  rank_ = static_cast<int>(header.shape.size());
  if (rank_ > 3) refuse(node_.name(), " has ", rank_, " axes; a scan has at most 3");
  if (rank_ == 0) header.shape = {1};
  header.metadata.axes = unnamed_axes(header.shape.size());
  header.warnings = std::move(storage.warnings);
  layout = layout_of(header);
  layout.planes_together = std::min(storage.planes_together, layout.planes);
  layout.rows_together = std::min(storage.rows_together, layout.rows);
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

PixelSize read_pixel_size(const Node& detector, const char* across, const char* down) {
  PixelSize size;
  const auto step = [&](const char* name) -> double {
    if (!detector.has(name)) return 0;
    const Node node = detector.at(name);
    const std::string unit = node.attribute("units");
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
