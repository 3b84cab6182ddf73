#include "io/tiff/tiff_writer.hpp"

#include <tiff.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/tiff/descriptions.hpp"

namespace mlbpgd::io {
namespace {

/// In this machine's byte order.
std::string packed(std::uint64_t value, std::size_t width) {
  std::string bytes;
  for (std::size_t i = 0; i < width; ++i) bytes += static_cast<char>(value >> (8 * i));
  if (big_endian_host) std::reverse(bytes.begin(), bytes.end());
  return bytes;
}

/// By continued fractions, so that a resolution that was read as a ratio is written as the same.
std::string rational(double value) {
  double numerator[2]{0, 1};
  double denominator[2]{1, 0};
  for (double rest = value;; rest = 1 / (rest - std::floor(rest))) {
    const double top = std::floor(rest) * numerator[1] + numerator[0];
    const double bottom = std::floor(rest) * denominator[1] + denominator[0];
    if (!(top <= UINT32_MAX && bottom <= UINT32_MAX)) break;
    numerator[0] = std::exchange(numerator[1], top);
    denominator[0] = std::exchange(denominator[1], bottom);
    // libtiff hands resolutions over as float.
    if (static_cast<float>(top / bottom) == static_cast<float>(value)) break;
  }
  return packed(static_cast<std::uint64_t>(numerator[1]), 4) +
         packed(static_cast<std::uint64_t>(std::max(denominator[1], 1.0)), 4);
}

/// An image file directory. Tags must be added in rising order.
class Directory {
 public:
  explicit Directory(bool big) : word_(big ? 8 : 4) {}

  void add(unsigned tag, TIFFDataType type, std::size_t count, const std::string& bytes) {
    entries_.push_back({packed(tag, 2) + packed(type, 2) + packed(count, word_), bytes});
  }

  void add(unsigned tag, TIFFDataType type, const std::vector<std::uint64_t>& values) {
    const std::size_t width = type == TIFF_SHORT ? 2 : type == TIFF_LONG ? 4 : 8;
    std::string bytes;
    for (const std::uint64_t value : values) bytes += packed(value, width);
    add(tag, type, values.size(), bytes);
  }

  /// The table, then the values that do not fit in it.
  std::string bytes(std::uint64_t position, std::uint64_t next) const {
    std::string table = packed(entries_.size(), word_ == 8 ? 8 : 2);
    const std::uint64_t end = position + table.size() + entries_.size() * (4 + 2 * word_) + word_;
    std::string overflow;
    for (const auto& [head, value] : entries_) {
      if (value.size() <= word_) {
        table += head + value + std::string(word_ - value.size(), '\0');
      } else {
        table += head + packed(end + overflow.size(), word_);
        overflow += value + std::string(value.size() % 2, '\0');
      }
    }
    return table + packed(next, word_) + overflow;
  }

 private:
  std::size_t word_;
  std::vector<std::pair<std::string, std::string>> entries_;
};

std::string describe(const Header& header, std::size_t value_bytes) {
  std::optional<std::string> text;
  if (header.metadata.ome_xml.empty()) text = describe_imagej(header);
  if (!text) text = describe_ome(header, value_bytes);
  if (!text) text = describe_imagej(header);
  return text ? *text : describe_shaped(header);
}

std::size_t samples_in(const Header& header) {
  const std::string& axes = header.metadata.axes;
  if (ends_with(axes, "S")) return header.shape.back();
  return ends_with(axes, "SYX") ? header.shape[axes.size() - 3] : 1;
}

class TiffEncoder : public Encoder {
 public:
  TiffEncoder(OutputFile& file, const Header& header, std::size_t value_bytes, bool big)
      : file_(file),
        metadata_(header.metadata),
        layout_(layout_of(header)),
        value_bytes_(value_bytes),
        samples_(samples_in(header)),
        strips_(ends_with(metadata_.axes, "S") ? 1 : samples_),
        pages_(layout_.planes / strips_),
        strip_bytes_(std::uint64_t{layout_.rows} * layout_.row_length * value_bytes),
        description_(describe(header, value_bytes) + '\0'),
        big_(big) {
    lay_out();
    if (end_of_values() + pages_ * directory(1).bytes(0, 0).size() > UINT32_MAX) {
      big_ = true;
      lay_out();
    }
    std::string head = start_of_file();
    head += directory(0).bytes(head.size(), pages_ > 1 ? end_of_values() : 0);
    head.resize(start_of_values_, '\0');
    file.write(head);
  }

  void append(const void* values, std::size_t count) override {
    file_.write(values, count * value_bytes_);
  }

  void finish() override {
    const std::size_t size = directory(1).bytes(0, 0).size();
    std::string pending;
    for (std::size_t page = 1; page < pages_; ++page) {
      const std::uint64_t position = end_of_values() + (page - 1) * size;
      pending += directory(page).bytes(position, page + 1 < pages_ ? position + size : 0);
      if (pending.size() > piece_bytes) file_.write(std::exchange(pending, {}));
    }
    file_.write(pending);
  }

 private:
  std::string start_of_file() const {
    const std::string order = big_endian_host ? "MM" : "II";
    return big_ ? order + packed(TIFF_VERSION_BIG, 2) + packed(8, 2) + packed(0, 2) + packed(16, 8)
                : order + packed(TIFF_VERSION_CLASSIC, 2) + packed(8, 4);
  }

  void lay_out() {
    start_of_values_ = (start_of_file().size() + directory(0).bytes(0, 0).size() + 63) / 64 * 64;
  }

  std::uint64_t end_of_values() const { return start_of_values_ + layout_.planes * strip_bytes_; }

  Directory directory(std::size_t page) const {
    using Values = std::vector<std::uint64_t>;
    const std::size_t colours = samples_ == (metadata_.has_alpha ? 4 : 3) ? 3 : 1;
    const TIFFDataType offset_type = big_ ? TIFF_LONG8 : TIFF_LONG;
    const PixelSize& size = metadata_.pixel_size;
    Values offsets;
    for (std::size_t strip = 0; strip < strips_; ++strip) {
      offsets.push_back(start_of_values_ + (page * strips_ + strip) * strip_bytes_);
    }
    Directory tags(big_);
    const auto add_short = [&tags](unsigned tag, int value) {
      tags.add(tag, TIFF_SHORT, {static_cast<std::uint64_t>(value)});
    };
    tags.add(TIFFTAG_IMAGEWIDTH, TIFF_LONG, {layout_.row_length * strips_ / samples_});
    tags.add(TIFFTAG_IMAGELENGTH, TIFF_LONG, {layout_.rows});
    tags.add(TIFFTAG_BITSPERSAMPLE, TIFF_SHORT, Values(samples_, 8 * value_bytes_));
    add_short(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    add_short(TIFFTAG_PHOTOMETRIC, colours == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
    if (page == 0)
      tags.add(TIFFTAG_IMAGEDESCRIPTION, TIFF_ASCII, description_.size(), description_);
    tags.add(TIFFTAG_STRIPOFFSETS, offset_type, offsets);
    tags.add(TIFFTAG_SAMPLESPERPIXEL, TIFF_SHORT, {samples_});
    tags.add(TIFFTAG_ROWSPERSTRIP, TIFF_LONG, {layout_.rows});
    tags.add(TIFFTAG_STRIPBYTECOUNTS, offset_type, Values(strips_, strip_bytes_));
    tags.add(TIFFTAG_XRESOLUTION, TIFF_RATIONAL, 1, rational(size.x > 0 ? 1 / size.x : 1));
    tags.add(TIFFTAG_YRESOLUTION, TIFF_RATIONAL, 1, rational(size.y > 0 ? 1 / size.y : 1));
    add_short(TIFFTAG_PLANARCONFIG, strips_ > 1 ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
    add_short(TIFFTAG_RESOLUTIONUNIT, size.unit == "inch" ? RESUNIT_INCH
                                      : size.unit == "cm" ? RESUNIT_CENTIMETER
                                                          : RESUNIT_NONE);
    if (samples_ > colours) {
      Values extras(samples_ - colours, EXTRASAMPLE_UNSPECIFIED);
      if (metadata_.has_alpha) extras.back() = EXTRASAMPLE_UNASSALPHA;
      tags.add(TIFFTAG_EXTRASAMPLES, TIFF_SHORT, extras);
    }
    tags.add(TIFFTAG_SAMPLEFORMAT, TIFF_SHORT, Values(samples_, SAMPLEFORMAT_IEEEFP));
    return tags;
  }

  OutputFile& file_;
  Metadata metadata_;
  Layout layout_;
  std::size_t value_bytes_;
  std::size_t samples_;
  /// One for each plane of a page.
  std::size_t strips_;
  std::size_t pages_;
  std::uint64_t strip_bytes_;
  std::string description_;
  bool big_;
  std::uint64_t start_of_values_ = 0;
};

}  // namespace

std::unique_ptr<Encoder> create_tiff(OutputFile& file, const Header& header,
                                     std::size_t value_bytes) {
  return std::make_unique<TiffEncoder>(file, header, value_bytes, false);
}

std::unique_ptr<Encoder> create_bigtiff(OutputFile& file, const Header& header,
                                        std::size_t value_bytes) {
  return std::make_unique<TiffEncoder>(file, header, value_bytes, true);
}

void check_tiff_shape(const Header& header) {
  if (samples_in(header) > UINT16_MAX || layout_of(header).planes > max_pages) {
    refuse("a TIFF cannot hold the pages or colours of ", format_shape(header.shape), "; use .npy");
  }
}

}  // namespace mlbpgd::io
