#include "io/mrc/mrc_writer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/mrc/mrc_header.hpp"
#include "io/narrowing.hpp"
#include "io/refusal.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {
namespace {

constexpr float largest_float = std::numeric_limits<float>::max();

/// Merges each piece's mean and spread, which a large offset does not spoil as it would a sum of
/// squares.
struct Statistics {
  void add(const float* values, std::size_t length) {
    double sum = 0;
    for (std::size_t i = 0; i < length; ++i) {
      sum += values[i];
      least = std::min(least, values[i]);
      greatest = std::max(greatest, values[i]);
    }
    const auto added = static_cast<double>(length);
    const double piece_mean = sum / added;
    for (std::size_t i = 0; i < length; ++i) {
      squares += (values[i] - piece_mean) * (values[i] - piece_mean);
    }
    const double shift = piece_mean - mean;
    squares += shift * shift * count * added / (count + added);
    count += added;
    mean += shift * added / count;
  }

  float least = largest_float;
  float greatest = -largest_float;
  double count = 0;
  double mean = 0;
  /// Of the deviations from the mean.
  double squares = 0;
};

/// 0, which MRC takes for unknown, if the unit is not a length of the specimen.
double angstroms_in(const PixelSize& size) {
  // Uncalibrated files hold 1 in both formats.
  if (size.unit.empty()) return size.x == 1 && size.y == 1 ? 1 : 0;
  return convert_length(1, size.unit, "angstrom");
}

/// The letters of the axes before YX that are longer than 1.
std::string leading_axes(const Header& header) {
  std::string letters;
  for (std::size_t axis = 0; axis + 2 < header.shape.size(); ++axis) {
    if (header.shape[axis] > 1) letters += header.metadata.axes[axis];
  }
  return letters;
}

bool ends_in_depth(const std::string& axes) { return ends_with(axes, "Z") || ends_with(axes, "Q"); }

MrcHeader header_for(const Header& image) {
  const Layout layout = layout_of(image);
  MrcHeader header{};
  header.extents = {static_cast<std::int32_t>(layout.row_length),
                    static_cast<std::int32_t>(layout.rows),
                    static_cast<std::int32_t>(layout.planes)};
  header.mode = 2;
  header.grid = header.extents;
  const std::string leading = leading_axes(image);
  if (leading.size() == 2) {
    const auto volumes = std::find_if(image.shape.begin(), image.shape.end(),
                                      [](std::size_t extent) { return extent > 1; });
    header.space_group = mrc_volume_stack;
    header.grid[2] /= static_cast<std::int32_t>(*volumes);
  } else if (ends_in_depth(leading) || (leading.empty() && contains(image.metadata.axes, 'Z'))) {
    header.space_group = mrc_volume;
  } else {
    header.space_group = mrc_image_stack;
    header.grid[2] = 1;
  }
  const PixelSize& size = image.metadata.pixel_size;
  const std::array steps{size.x, size.y, size.z};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double length = std::abs(steps[axis]) * angstroms_in(size) * header.grid[axis];
    header.cell[axis] = length <= largest_float ? static_cast<float>(length) : 0;
  }
  header.cell_angles = {90, 90, 90};
  header.axis_order = mrc_usual_order;
  // These four are how MRC2014 says that the statistics are not known.
  header.least = 0;
  header.greatest = -1;
  header.mean = -2;
  header.deviation = -1;
  header.version = 20140;
  header.stamp = mrc_stamp;
  header.machine[0] = header.machine[1] = big_endian_host ? 0x11 : 0x44;
  const auto add_label = [&header](std::string_view label) {
    const auto line = header.labels.begin() + std::ptrdiff_t{80} * header.label_count++;
    std::fill_n(line, 80, ' ');
    std::copy(label.begin(), label.end(), line);
  };
  add_label("Written by mlbpgd");
  if (image.metadata.unfinished) add_label(unfinished_mark);
  return header;
}

class MrcEncoder : public Encoder {
 public:
  MrcEncoder(OutputFile& file, const Header& header)
      : file_(file),
        header_(header_for(header)),
        size_(checked_size(header.shape)),
        has_statistics_(file.can_go_back() && !header.metadata.unfinished) {
    file_.write(header_bytes());
  }

  void append(const void* values, std::size_t count) override {
    file_.write(values, count * sizeof(float));
  }

  /// Reads the values back, since they may have come in any order, and over several runs.
  void finish() override {
    if (!has_statistics_) return;
    Statistics statistics;
    std::vector<float> piece(std::min(size_, piece_bytes / sizeof(float)));
    for (std::size_t first = 0; first < size_; first += piece.size()) {
      const std::size_t length = std::min(piece.size(), size_ - first);
      file_.read(sizeof header_ + std::uint64_t{first} * sizeof(float), piece.data(),
                 length * sizeof(float));
      statistics.add(piece.data(), length);
    }
    if (!std::isfinite(statistics.mean)) return;
    header_.least = statistics.least;
    header_.greatest = statistics.greatest;
    header_.mean = static_cast<float>(statistics.mean);
    header_.deviation = static_cast<float>(std::sqrt(statistics.squares / statistics.count));
    file_.seek(0);
    file_.write(header_bytes());
  }

 private:
  std::string_view header_bytes() const {
    return {reinterpret_cast<const char*>(&header_), sizeof header_};
  }

  OutputFile& file_;
  MrcHeader header_;
  std::size_t size_;
  bool has_statistics_;
};

}  // namespace

std::unique_ptr<Encoder> create_mrc(OutputFile& file, const Header& header,
                                    std::size_t value_bytes) {
  auto encoder = std::make_unique<MrcEncoder>(file, header);
  if (value_bytes == sizeof(float)) return encoder;
  return narrowed_to_float(std::move(encoder));
}

void check_mrc_shape(const Header& header) {
  const std::string& axes = header.metadata.axes;
  const std::string leading = leading_axes(header);
  const bool stacked = leading.size() < 2 || (leading.size() == 2 && ends_in_depth(leading));
  if (!stacked || ends_with(axes, "S") || layout_of(header).planes > max_extent) {
    refuse("MRC holds grey images, volumes, or a stack of either, not ", format_shape(header.shape),
           " (", axes, "); use .tif or .npy");
  }
}

}  // namespace mlbpgd::io
