#include "io/hdf5/exchange.hpp"

#include "io/hdf5/dataset.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

/// Frames of (frame, row, detector), as (row, frame, detector).
class RowsFirst : public Decoder {
 public:
  explicit RowsFirst(std::unique_ptr<Decoder> frames) : frames_(std::move(frames)) {
    header = frames_->header;
    layout = frames_->layout;
    std::swap(header.shape[0], header.shape[1]);
    std::swap(layout.planes, layout.rows);
    std::swap(layout.planes_together, layout.rows_together);
  }

  void read(const Block& block, const Destination& destination) override {
    std::vector<double> stored;
    frames_->read({block.first_row, block.rows, block.first_plane, block.planes},
                  Destination(stored));
    const std::size_t length = layout.row_length;
    for (std::size_t plane = 0; plane < block.planes; ++plane) {
      for (std::size_t row = 0; row < block.rows; ++row) {
        destination.from((plane * block.rows + row) * length)
            .store({Number::real, 64}, &stored[(row * block.planes + plane) * length], length);
      }
    }
  }

 private:
  std::unique_ptr<Decoder> frames_;
};

bool was_never_written(const Node& node) {
  return node.is_dataset() && H5Dget_storage_size(node.id()) == 0 &&
         H5Pget_layout(Handle(H5Dget_create_plist(node.id()))) != H5D_VIRTUAL;
}

class ExchangeScan : public Dataset {
 public:
  explicit ExchangeScan(const Node& exchange) : Dataset(exchange.at("data")), exchange_(exchange) {}

  ScanParts scan_parts() override {
    // Two axes are one sinogram. Of three, the "axes" attribute may put the rows first.
    const bool rows_first = starts_with(lowercase(exchange_.at("data").attribute("axes")), "y:");
    const std::size_t slice_axis = header.shape.size() < 3 || rows_first ? 0 : 1;
    ScanParts parts;
    parts.slice_axis = slice_axis;
    parts.flats = open_frames("data_white", 1 - slice_axis);
    // Acquisition programs make room for dark frames even if none are taken.
    if (exchange_.has("data_dark") && was_never_written(exchange_.at("data_dark"))) {
      header.warnings.emplace_back("/exchange/data_dark was never written, and is left out");
    } else {
      parts.darks = open_frames("data_dark", 1 - slice_axis);
    }
    return parts;
  }

  AngleList angles() override {
    if (!exchange_.has("theta")) return {};
    const Node theta = exchange_.at("theta");
    return {read_list(theta, "angles"), theta.attribute("units"), theta.name()};
  }

 private:
  /// Flat or dark frames. One frame saved with two axes gains the axis that counts frames.
  std::unique_ptr<Decoder> open_frames(const std::string& name, std::size_t frame_axis) const {
    if (!exchange_.has(name)) return nullptr;
    auto frames = std::make_unique<Dataset>(exchange_.at(name));
    const Extents stored = frames->header.shape;
    Extents& shape = frames->header.shape;
    if (shape.size() < 3) shape.insert(shape.begin(), 3 - shape.size(), 1);
    frames->header.metadata.axes = unnamed_axes(3);
    // Tools that reorder the views often leave the frames as they were taken.
    if (frame_axis == 1 && shape[0] != layout.planes && shape[1] == layout.planes &&
        shape[2] == layout.row_length) {
      return std::make_unique<RowsFirst>(std::move(frames));
    }
    Extents expected{layout.planes, layout.rows, layout.row_length};
    expected[frame_axis] = shape[frame_axis];
    if (shape != expected) {
      refuse("/exchange/", name, " is ", format_shape(stored),
             ", which does not fit /exchange/data of ", format_shape(header.shape));
    }
    return frames;
  }

  Node exchange_;
};

}  // namespace

std::unique_ptr<Decoder> open_exchange(const Node& root) {
  if (!root.has("exchange")) return nullptr;
  const Node exchange = root.at("exchange");
  return exchange.has("data") ? std::make_unique<ExchangeScan>(exchange) : nullptr;
}

}  // namespace mlbpgd::io::hdf5
