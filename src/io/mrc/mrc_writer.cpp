#include "io/mrc/mrc_writer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/mrc/mrc_header.hpp"
#include "io/narrowing.hpp"
#include "io/refusal.hpp"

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
  constexpr std::string_view label = "Written by mlbpgd";
  std::fill_n(header.labels.begin(), 80, ' ');
  std::copy(label.begin(), label.end(), header.labels.begin());
  header.label_count = 1;
  return header;
}

class MrcEncoder : public Encoder {
 public:
  MrcEncoder(OutputFile& file, const Header& header) : file_(file), header_(header_for(header)) {
    file_.write(header_bytes());
  }

  void append(const void* values, std::size_t count) override {
    constexpr std::size_t piece = piece_bytes / sizeof(float);
    for (std::size_t first = 0; first < count; first += piece) {
      const std::size_t length = std::min(piece, count - first);
      const float* floats = static_cast<const float*>(values) + first;
      statistics_.add(floats, length);
      file_.write(floats, length * sizeof(float));
    }
  }

  void finish() override {
    if (!std::isfinite(statistics_.mean)) return;
    header_.least = statistics_.least;
    header_.greatest = statistics_.greatest;
    header_.mean = static_cast<float>(statistics_.mean);
    header_.deviation = static_cast<float>(std::sqrt(statistics_.squares / statistics_.count));
    file_.revise_start(header_bytes());
  }

 private:
  std::string_view header_bytes() const {
    return {reinterpret_cast<const char*>(&header_), sizeof header_};
  }

  OutputFile& file_;
  MrcHeader header_;
  Statistics statistics_;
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
