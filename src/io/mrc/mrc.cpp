// Reads MRC: a header, an extended header that is skipped, and the values in any order of axes.
#include <algorithm>
#include <cmath>
#include <filesystem>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/mrc/deltavision.hpp"
#include "io/mrc/mrc_header.hpp"
#include "io/mrc/mrc_writer.hpp"
#include "io/refusal.hpp"
#include "io/table/table.hpp"

namespace mlbpgd::io {
namespace {

/// For X, Y and Z; or for columns, rows and sections.
using Triple = std::array<std::size_t, 3>;

PixelSize pixel_size_in(const MrcDescription& stored) {
  const MrcHeader& header = stored.header;
  const auto step = [&](std::size_t axis) {
    const double length = header.cell[axis];
    // DeltaVision files have a grid of 1, which some writers leave out.
    const std::int32_t steps =
        stored.deltavision ? std::max(header.grid[axis], 1) : header.grid[axis];
    return steps > 0 && length > 0 && std::isfinite(length) ? length / steps : 0;
  };
  if (step(0) == 0 || step(1) == 0) return {};
  // Programs that know no size write 1.
  if (step(0) == 1 && step(1) == 1) return {1, 1, step(2), ""};
  if (stored.deltavision && is_optical(*stored.deltavision))
    return {step(0), step(1), step(2), "micron"};
  return {step(0) / 10, step(1) / 10, step(2) / 10, "nm"};
}

/// Empty if there is none. An aligned stack goes with the refined angles, a raw one with the raw.
std::string tilt_file_beside(const std::string& stack) {
  std::array extensions{".rawtlt", ".tlt"};
  if (extension_of(stack) == ".ali") std::swap(extensions[0], extensions[1]);
  for (const char* extension : extensions) {
    const auto path = std::filesystem::path(stack).replace_extension(extension);
    std::error_code ignored;
    if (std::filesystem::is_regular_file(path, ignored)) return path;
  }
  return {};
}

class MrcDecoder : public Decoder {
 public:
  explicit MrcDecoder(InputFile file) : file_(std::move(file)), stored_(describe_mrc(file_)) {
    take_axis_order();
    take_shape();
    header.metadata.pixel_size = pixel_size_in(stored_);
    layout = layout_of(header);
    if (axis_of_[0] == 1) layout.rows_together = layout.rows;
    if (axis_of_[0] == 2) layout.planes_together = layout.planes;
    reads_runs = axis_of_ == Triple{0, 1, 2};
    const std::uint64_t end = offset_of(checked_size(header.shape));
    if (end < file_.size()) {
      header.warnings.push_back(concat(file_.size() - end, " bytes after the array were ignored"));
    }
  }

  void read_run(std::size_t first, std::size_t count, const Destination& destination) override {
    file_.read(offset_of(first), stored_.type, count, destination);
  }

  void read(const Block& block, const Destination& destination) override {
    const Triple first = as_stored({0, block.first_row, block.first_plane});
    const Triple count = as_stored({layout.row_length, block.rows, block.planes});
    const Triple stride = as_stored({1, layout.row_length, block.rows * layout.row_length});
    // Rows that follow each other both in the file and in the block are one read.
    const std::size_t rows_at_once = axis_of_ == Triple{0, 1, 2} ? count[1] : 1;
    const Bytes run = allocate_bytes(stride[0] == 1 ? 0 : stored_.type.bytes(count[0]));
    for (std::size_t section = 0; section < count[2]; ++section) {
      for (std::size_t row = 0; row < count[1]; row += rows_at_once) {
        const std::uint64_t offset =
            offset_of(((first[2] + section) * extent(1) + first[1] + row) * extent(0) + first[0]);
        const Destination place = destination.from(section * stride[2] + row * stride[1]);
        if (stride[0] == 1) {
          file_.read(offset, stored_.type, rows_at_once * count[0], place);
        } else {
          file_.read(offset, run.get(), stored_.type.bytes(count[0]));
          place.store(stored_.type, run.get(), count[0], stride[0]);
        }
      }
    }
  }

  std::optional<std::size_t> slice_axis() const override {
    return header.shape.size() == 3 ? 1 : 0;
  }

  AngleList angles() override {
    const std::string path = tilt_file_beside(file_.path());
    if (path.empty()) return {};
    if (file_.links() != nullptr) file_.links()->push_back({path});
    Table tilts = read_table(path, TableKind::list);
    // The caller may know that the rows count the views.
    if (tilts.rows != layout.planes && tilts.rows != layout.rows) {
      refuse("has ", header.shape[0], " views, but ", path, " has ", tilts.rows, " angles");
    }
    for (const std::string& warning : tilts.warnings) {
      header.warnings.push_back(concat(path, ": ", warning));
    }
    return {std::move(tilts.values), "degrees", path};
  }

 private:
  void take_axis_order() {
    const auto& order = stored_.header.axis_order;
    if (std::is_permutation(order.begin(), order.end(), mrc_usual_order.begin())) {
      std::transform(order.begin(), order.end(), axis_of_.begin(),
                     [](std::int32_t axis) { return static_cast<std::size_t>(axis - 1); });
    } else if (order != std::array<std::int32_t, 3>{}) {
      header.warnings.push_back(concat("MAPC, MAPR and MAPS are ", order[0], ", ", order[1],
                                       " and ", order[2],
                                       ", which is no order of axes; 1, 2, 3 is assumed"));
    }
  }

  void take_shape() {
    header.shape.resize(3);
    for (std::size_t i = 0; i < 3; ++i) header.shape[2 - axis_of_[i]] = extent(i);
    if (stored_.deltavision) return arrange_deltavision(*stored_.deltavision, header);
    const std::size_t planes = header.shape[0];
    const std::int32_t group = stored_.header.space_group;
    const auto depth = static_cast<std::size_t>(std::max(stored_.header.grid[2], 1));
    header.metadata.axes = group == mrc_image_stack ? "QYX" : "ZYX";
    header.metadata.has_separate_planes = group == mrc_image_stack && planes > 1;
    if (planes == 1) {
      header.shape.erase(header.shape.begin());
      header.metadata.axes = "YX";
    } else if (group >= mrc_volume_stack && axis_of_[2] == 2 && depth > 1 && depth < planes) {
      if (planes % depth != 0) {
        refuse("has a damaged MRC header: ", planes, " sections make no volumes of ", depth);
      }
      header.shape[0] = depth;
      header.shape.insert(header.shape.begin(), planes / depth);
      header.metadata.axes = "TZYX";
    }
  }

  std::size_t extent(std::size_t stored_axis) const {
    return static_cast<std::size_t>(stored_.header.extents[stored_axis]);
  }

  Triple as_stored(const Triple& xyz) const {
    return {xyz[axis_of_[0]], xyz[axis_of_[1]], xyz[axis_of_[2]]};
  }

  std::uint64_t offset_of(std::uint64_t value) const {
    return stored_.values_start + value * stored_.type.bytes(1);
  }

  InputFile file_;
  MrcDescription stored_;
  /// Which of X, Y and Z the columns, rows and sections count.
  Triple axis_of_{0, 1, 2};
};

}  // namespace

Codec mrc_codec() { return {open_as<MrcDecoder>, create_mrc, Placing::floats, check_mrc_shape}; }

}  // namespace mlbpgd::io
