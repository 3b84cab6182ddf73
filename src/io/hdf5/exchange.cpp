#include "io/hdf5/exchange.hpp"

#include <algorithm>
#include <numeric>

#include "io/hdf5/dataset.hpp"
#include "io/hdf5/frame_selection.hpp"
#include "io/hdf5/reordered.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

constexpr AxisOrder frames_first{0, 1, 2};
constexpr AxisOrder rows_first{1, 0, 2};

/// Where frame, row and detector are stored, by an "axes" attribute such as "y:theta_dark:x".
std::optional<AxisOrder> stated_order(const Node& dataset) {
  std::string text = lowercase(dataset.attribute("axes"));
  std::replace(text.begin(), text.end(), ',', ':');
  std::vector<std::string_view> names = split(text, ':');
  if (dataset.shape().size() != 3 || names.size() != 3) return std::nullopt;
  std::transform(names.begin(), names.end(), names.begin(), trim);
  const auto place = [&](std::string_view name) {
    return static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin());
  };
  const std::size_t row = place("y");
  const std::size_t detector = place("x") < 3 ? place("x") : 2;
  if (row == 3 || row == detector) return std::nullopt;
  return AxisOrder{3 - row - detector, row, detector};
}

bool was_never_written(const Node& node) {
  return node.is_dataset() && H5Dget_storage_size(node.id()) == 0 &&
         H5Pget_layout(Handle(H5Dget_create_plist(node.id()))) != H5D_VIRTUAL;
}

/// The size of a pixel at the sample, under the names that the standard has had for it.
PixelSize pixel_size_in(const Node& root) {
  try {
    std::optional<Node> group = root;
    for (const char* name : {"measurement", "instrument", "detector"}) {
      if (!group->has(name)) return {};
      group = group->at(name);
    }
    PixelSize size = read_pixel_size(*group, "actual_pixel_size_x", "actual_pixel_size_y");
    if (!(size.x > 0)) size = read_pixel_size(*group, "x_actual_pixel_size", "y_actual_pixel_size");
    size.in_sample = true;
    return size;
  } catch (const BrokenLink&) {
    return {};
  }
}

class ExchangeScan : public Decoder {
 public:
  explicit ExchangeScan(const Node& root) : exchange_(root.at("exchange")) {
    const Node data = exchange_.at("data");
    order_ = stated_order(data).value_or(frames_first);
    // Two axes are one sinogram.
    sinograms_ = order_ == rows_first || data.shape().size() < 3;
    views_ = reordered(std::make_unique<Dataset>(data), sinograms_ ? frames_first : order_);
    header = views_->header;
    header.metadata.pixel_size = pixel_size_in(root);
    if (sinograms_) std::swap(header.metadata.pixel_size.y, header.metadata.pixel_size.z);
    layout = views_->layout;
    root.hand_over_warnings(header.warnings);
  }

  void read(const Block& block, const Destination& destination) override {
    views_->read(block, destination);
  }

  std::optional<std::size_t> slice_axis() const override { return sinograms_ ? 0 : 1; }

  std::unique_ptr<Decoder> field(Field kind) override {
    const std::string name = kind == Field::flat ? "data_white" : "data_dark";
    if (!exchange_.has(name)) return nullptr;
    const Node node = exchange_.at(name);
    std::shared_ptr<Decoder> frames;
    std::vector<std::size_t> taken;
    std::function<bool(std::size_t)> is_complete;
    if (!was_never_written(node)) {
      frames = open_frames(node, is_complete);
      taken.resize(frames->layout.planes);
      std::iota(taken.begin(), taken.end(), 0);
    }
    node.hand_over_warnings(header.warnings);
    auto written = written_frames(frames, taken, is_complete, node, kind, header.warnings);
    if (!written || !sinograms_) return written;
    return reordered(std::move(written), rows_first);
  }

  AngleList angles() override {
    if (!exchange_.has("theta")) return {};
    const Node theta = exchange_.at("theta");
    AngleList list{read_list(theta, "angles"), theta.attribute("units"), theta.name()};
    theta.hand_over_warnings(header.warnings);
    return list;
  }

 private:
  /// As frame, row and detector. One frame saved with two axes gains the axis that counts frames.
  std::unique_ptr<Decoder> open_frames(const Node& node,
                                       std::function<bool(std::size_t)>& is_complete) const {
    auto frames = std::make_unique<Dataset>(node, Gaps::allowed);
    const Extents stored = frames->header.shape;
    Extents& shape = frames->header.shape;
    if (shape.size() < 3) shape.insert(shape.begin(), 3 - shape.size(), 1);
    frames->header.metadata.axes = unnamed_axes(3);
    // Tools that reorder the views often leave the frames as they were taken.
    std::vector<AxisOrder> orders{frames_first, sinograms_ ? rows_first : order_};
    if (const auto stated = stated_order(node)) orders = {*stated};
    for (const AxisOrder& order : orders) {
      if (shape[order[1]] != (sinograms_ ? layout.planes : layout.rows) ||
          shape[order[2]] != layout.row_length)
        continue;
      // Storage tells of gaps along the first axis alone. If that is another, any gap spoils all.
      const bool counts_frames = stored.size() == 3 && order[0] == 0;
      bool is_whole = true;
      for (std::size_t i = 0; i < stored[0]; ++i) is_whole = is_whole && frames->is_complete(i);
      is_complete = [dataset = frames.get(), counts_frames, is_whole](std::size_t frame) {
        return counts_frames ? dataset->is_complete(frame) : is_whole;
      };
      return reordered(std::move(frames), order);
    }
    refuse(node.name(), " is ", format_shape(stored), ", which does not fit /exchange/data of ",
           format_shape(exchange_.at("data").shape()));
  }

  Node exchange_;
  AxisOrder order_{};
  bool sinograms_ = false;
  std::unique_ptr<Decoder> views_;
};

}  // namespace

std::unique_ptr<Decoder> open_exchange(const Node& root) {
  if (!root.has("exchange")) return nullptr;
  return root.at("exchange").has("data") ? std::make_unique<ExchangeScan>(root) : nullptr;
}

}  // namespace mlbpgd::io::hdf5
