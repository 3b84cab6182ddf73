#include "io/hdf5/reordered.hpp"

#include <utility>
#include <vector>

namespace mlbpgd::io::hdf5 {
namespace {

class Reordered : public Decoder {
 public:
  Reordered(std::unique_ptr<Decoder> stored, const AxisOrder& order)
      : stored_(std::move(stored)), order_(order) {
    const Layout& from = stored_->layout;
    const AxisOrder extents{from.planes, from.rows, from.row_length};
    // Stored rows are read whole.
    const AxisOrder together{from.planes_together, from.rows_together, from.row_length};
    layout = {extents[order[0]], extents[order[1]], extents[order[2]], together[order[0]],
              together[order[1]]};
    header = stored_->header;
    header.shape = {layout.planes, layout.rows, layout.row_length};
  }

  void read(const Block& block, const Destination& destination) override {
    AxisOrder first{};
    AxisOrder count{};
    first[order_[0]] = block.first_plane;
    first[order_[1]] = block.first_row;
    count[order_[0]] = block.planes;
    count[order_[1]] = block.rows;
    count[order_[2]] = layout.row_length;
    std::vector<double> values;
    stored_->read({first[0], count[0], first[1], count[1]}, Destination(values));
    const std::size_t length = stored_->layout.row_length;
    const AxisOrder strides{count[1] * length, length, 1};
    std::vector<double> line(layout.row_length);
    for (std::size_t plane = 0; plane < block.planes; ++plane) {
      for (std::size_t row = 0; row < block.rows; ++row) {
        const double* start =
            &values[first[2] + plane * strides[order_[0]] + row * strides[order_[1]]];
        for (std::size_t i = 0; i < line.size(); ++i) line[i] = start[i * strides[order_[2]]];
        destination.from((plane * block.rows + row) * line.size())
            .store({Number::real, 64}, line.data(), line.size());
      }
    }
  }

 private:
  std::unique_ptr<Decoder> stored_;
  AxisOrder order_;
};

}  // namespace

std::unique_ptr<Decoder> reordered(std::unique_ptr<Decoder> stored, const AxisOrder& order) {
  if (order == AxisOrder{0, 1, 2}) return stored;
  return std::make_unique<Reordered>(std::move(stored), order);
}

}  // namespace mlbpgd::io::hdf5
