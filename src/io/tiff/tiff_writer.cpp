#include "io/tiff/tiff_writer.hpp"

#include <tiff.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/tiff/descriptions.hpp"
#include "io/tiff/ome_document.hpp"
#include "io/unfinished.hpp"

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

std::string describe(const Header& header, std::size_t value_bytes, TiffKind kind) {
  std::optional<std::string> text;
  if (kind.ome || !header.metadata.ome_xml.empty()) text = describe_ome(header, value_bytes);
  if (!text) text = describe_imagej(header);
  // OME holds orders of planes that ImageJ does not, but no unnamed axis and none of length 1.
  const std::string& axes = header.metadata.axes;
  if (!text && axes.size() > 3 && axes.find_first_of("QS") == std::string::npos &&
      std::count(header.shape.begin(), header.shape.end() - 2, 1) == 0) {
    text = describe_ome(header, value_bytes);
  }
  return text ? *text : describe_shaped(header);
}

/// The tags know only inches and centimetres; ImageJ's description names any other unit for them.
PixelSize tagged_size(const PixelSize& size, const std::string& description) {
  if (starts_with(description, "ImageJ=") || length_unit(size.unit) == nullptr) return size;
  return {convert_length(size.x, size.unit, "cm"), convert_length(size.y, size.unit, "cm"), 0,
          "cm"};
}

std::size_t samples_in(const Header& header) {
  const std::string& axes = header.metadata.axes;
  if (ends_with(axes, "S")) return header.shape.back();
  return ends_with(axes, "SYX") ? header.shape[axes.size() - 3] : 1;
}

/// Where everything goes in the file.
class TiffPlan {
 public:
  TiffPlan(const Header& header, std::size_t value_bytes, TiffKind kind)
      : metadata_(header.metadata),
        layout_(layout_of(header)),
        value_bytes_(value_bytes),
        samples_(samples_in(header)),
        strips_(ends_with(metadata_.axes, "S") ? 1 : samples_),
        pages_(layout_.planes / strips_),
        strip_bytes_(std::uint64_t{layout_.rows} * layout_.row_length * value_bytes),
        big_(kind.big) {
    const std::string description = describe(header, value_bytes, kind);
    lay_out(description);
    huge_ = end_of_values() + pages_ * directory(1).bytes(0, 0).size() > UINT32_MAX;
    if (!huge_ || big_) return;
    const auto imagej = describe_imagej(header, true);
    big_ = kind.ome || !imagej || samples_ > 1 || value_bytes > sizeof(float) ||
           strip_bytes_ > INT32_MAX;
    if (!big_) pages_ = 1;
    lay_out(big_ ? description : imagej.value_or(""));
  }

  /// All that comes before the values.
  std::string head() const {
    std::string head = start_of_file();
    head += directory(0, metadata_.unfinished).bytes(head.size(), pages_ > 1 ? end_of_values() : 0);
    head.resize(start_of_values_, '\0');
    return head;
  }

  void write_other_directories(OutputFile& file) const {
    const std::size_t size = directory(1).bytes(0, 0).size();
    std::string pending;
    for (std::size_t page = 1; page < pages_; ++page) {
      const std::uint64_t position = end_of_values() + (page - 1) * size;
      pending += directory(page).bytes(position, page + 1 < pages_ ? position + size : 0);
      if (pending.size() > piece_bytes) file.write(std::exchange(pending, {}));
    }
    file.write(pending);
  }

  std::vector<std::string> caveats() const {
    const std::string plain = "ImageJ without Bio-Formats cannot open ";
    std::vector<std::string> texts;
    const bool is_rgb = samples_ == 3 && (strips_ == 1 || pages_ == 1);
    if (samples_ > 1 && !is_rgb && !(samples_ == 4 && pages_ == 1)) {
      texts.push_back(concat(plain, "such pages of ", samples_, " samples a pixel"));
    } else if (samples_ > 1 && value_bytes_ > 2) {
      texts.push_back(plain + "colour in floating point; it opens --output-type uint16");
    } else if (value_bytes_ > sizeof(float)) {
      texts.push_back(plain + "a TIFF of doubles; it opens --output-type float");
    }
    if (big_)
      texts.push_back(plain +
                      (huge_ ? "this output, which passes 4 GiB and is BigTIFF" : "BigTIFF"));
    if (huge_ && !big_) {
      texts.emplace_back(
          "the output passes 4 GiB, so it has one directory, as ImageJ writes it; programs that "
          "then show only the first plane need .btf");
    }
    return texts;
  }

 private:
  std::string start_of_file() const {
    const std::string order = big_endian_host ? "MM" : "II";
    return big_ ? order + packed(TIFF_VERSION_BIG, 2) + packed(8, 2) + packed(0, 2) + packed(16, 8)
                : order + packed(TIFF_VERSION_CLASSIC, 2) + packed(8, 4);
  }

  void lay_out(const std::string& description) {
    description_ = description + '\0';
    tagged_size_ = tagged_size(metadata_.pixel_size, description);
    start_of_values_ =
        (start_of_file().size() + directory(0, true).bytes(0, 0).size() + 63) / 64 * 64;
  }

  std::uint64_t end_of_values() const { return start_of_values_ + layout_.planes * strip_bytes_; }

  Directory directory(std::size_t page, bool marked = false) const {
    using Values = std::vector<std::uint64_t>;
    const std::size_t colours = samples_ == (metadata_.has_alpha ? 4 : 3) ? 3 : 1;
    const TIFFDataType offset_type = big_ ? TIFF_LONG8 : TIFF_LONG;
    const PixelSize& size = tagged_size_;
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
    if (marked)
      tags.add(TIFFTAG_DOCUMENTNAME, TIFF_ASCII, unfinished_mark.size() + 1,
               concat(unfinished_mark, '\0'));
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
    tags.add(TIFFTAG_SAMPLEFORMAT, TIFF_SHORT,
             Values(samples_, value_bytes_ == 2 ? SAMPLEFORMAT_UINT : SAMPLEFORMAT_IEEEFP));
    return tags;
  }

  Metadata metadata_;
  Layout layout_;
  std::size_t value_bytes_;
  std::size_t samples_;
  /// One for each plane of a page.
  std::size_t strips_;
  /// Those that get a directory.
  std::size_t pages_;
  std::uint64_t strip_bytes_;
  std::string description_;
  PixelSize tagged_size_;
  bool big_;
  bool huge_ = false;
  std::uint64_t start_of_values_ = 0;
};

class TiffEncoder : public Encoder {
 public:
  TiffEncoder(OutputFile& file, const Header& header, std::size_t value_bytes, TiffKind kind)
      : file_(file), plan_(header, value_bytes, kind), value_bytes_(value_bytes) {
    file.write(plan_.head());
  }

  void append(const void* values, std::size_t count) override {
    file_.write(values, count * value_bytes_);
  }

  void finish() override { plan_.write_other_directories(file_); }

 private:
  OutputFile& file_;
  TiffPlan plan_;
  std::size_t value_bytes_;
};

}  // namespace

std::unique_ptr<Encoder> create_tiff(OutputFile& file, const Header& header,
                                     std::size_t value_bytes, TiffKind kind) {
  return std::make_unique<TiffEncoder>(file, header, value_bytes, kind);
}

std::vector<std::string> tiff_caveats(const Header& header, std::size_t value_bytes,
                                      TiffKind kind) {
  return TiffPlan(header, value_bytes, kind).caveats();
}

void check_tiff_shape(const Header& header, TiffKind kind) {
  if (kind.ome && !new_ome_document(header)) {
    refuse("OME-TIFF holds planes along one axis each of time, depth and channels, not ",
           format_shape(header.shape), " (", header.metadata.axes, "); use .tif or .npy");
  }
  if (samples_in(header) > UINT16_MAX || layout_of(header).planes > max_pages) {
    refuse("a TIFF cannot hold the pages or colours of ", format_shape(header.shape), "; use .npy");
  }
}

}  // namespace mlbpgd::io
