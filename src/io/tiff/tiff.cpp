// Reads the pages of a TIFF file as one array.
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/tiff/descriptions.hpp"
#include "io/tiff/tiff_file.hpp"
#include "io/tiff/tiff_writer.hpp"

namespace mlbpgd::io {
namespace {

/// libtiff gives the resolution as float; this is the shortest decimal that it stands for.
double step_of(double resolution) {
  for (int places = 0; places < std::numeric_limits<float>::digits10; ++places) {
    std::array<char, 32> text{};
    const char* end = std::to_chars(text.begin(), text.end(), 1 / resolution,
                                    std::chars_format::scientific, places)
                          .ptr;
    const double step =
        parse_number({text.data(), static_cast<std::size_t>(end - text.data())}).value_or(1);
    if (static_cast<float>(1 / step) == static_cast<float>(resolution)) return step;
  }
  return 1 / resolution;
}

PixelSize pixel_size_in(const TiffFile& file) {
  const double across = file.tag<float>(TIFFTAG_XRESOLUTION);
  const double down = file.tag<float>(TIFFTAG_YRESOLUTION);
  if (!(across > 0 && down > 0) || !std::isfinite(across * down)) return {};
  const auto unit = file.tag<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT, RESUNIT_INCH);
  return {step_of(across), step_of(down), 0,
          unit == RESUNIT_INCH         ? "inch"
          : unit == RESUNIT_CENTIMETER ? "cm"
                                       : ""};
}

class TiffDecoder : public Decoder {
 public:
  explicit TiffDecoder(InputFile input) : file_(std::move(input)) {
    const std::vector<std::string> descriptions = file_.descriptions();
    const std::size_t left_out = find_pages();
    file_.select(directories_[0]);
    arrange(descriptions);
    if (left_out > 0) {
      header.warnings.push_back(
          concat(left_out, " pages of another size than the first were left out"));
    }
    if (first_.photometric == PHOTOMETRIC_MINISWHITE) {
      header.warnings.emplace_back("it shows 0 as white; the values were taken as stored");
    }
    checked_size(header.shape);
    layout.rows = first_.height;
    layout.row_length = first_.row_samples(first_.width) * palette_.samples();
    layout.planes = checked_size(header.shape) / layout.rows / layout.row_length;
    if (!first_.raw) layout.rows_together = first_.subsampled ? layout.rows : first_.chunk_height;
    reads_runs = !starts_.empty();
  }

  void read_run(std::size_t first, std::size_t count, const Destination& destination) override {
    const std::size_t page_size = first_.planes() * layout.rows * layout.row_length;
    for (std::size_t done = 0; done < count;) {
      const std::size_t page = std::min((first + done) / page_size, starts_.size() - 1);
      const std::size_t within = first + done - page * page_size;
      const std::size_t length = std::min(count - done, page_size - within % page_size);
      file_.input().read(starts_[page] + first_.type.bytes(within), first_.type, length,
                         destination.from(done));
      done += length;
    }
    if (header.scale) destination.rescale(*header.scale, count);
  }

  void read(const Block& block, const Destination& destination) override {
    const std::size_t run = block.rows * layout.row_length;
    for (std::size_t i = 0; i < block.planes; ++i) {
      const std::size_t plane = block.first_plane + i;
      if (reads_runs) {
        read_run((plane * layout.rows + block.first_row) * layout.row_length, run,
                 destination.from(i * run));
        continue;
      }
      const std::size_t index = plane / first_.planes();
      file_.select(directories_[index]);
      const TiffPage page = file_.page();
      if (!like_first(page)) refuse("has changed");
      const Palette palette = palette_.empty() ? Palette() : file_.palette();
      if (palette.samples() != palette_.samples()) refuse("mixes grey and colour pages");
      file_.read_rows(page, palette, plane % page.planes(), block.first_row, block.rows,
                      destination.from(i * run));
      if (header.scale) destination.from(i * run).rescale(*header.scale, run);
    }
  }

 private:
  bool like_first(const TiffPage& page) const {
    return page.height == first_.height && page.width == first_.width &&
           page.samples == first_.samples && page.planar == first_.planar;
  }

  /// Lists the pages that are like the first, thumbnails and masks aside, and counts the others.
  std::size_t find_pages() {
    std::size_t left_out = 0;
    std::size_t seen = 0;
    bool only_thumbnails = true;
    do {
      if (++seen > max_pages) refuse("has more pages than the limit of ", max_pages);
      const bool thumbnail = (file_.tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) &
                              (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
      if (thumbnail && !only_thumbnails) continue;
      const TiffPage page = file_.page();
      if (seen == 1 || (only_thumbnails && !thumbnail)) {
        first_ = page;
        only_thumbnails = thumbnail;
        directories_.clear();
        starts_.clear();
        left_out = 0;
      }
      if (!like_first(page)) {
        ++left_out;
        continue;
      }
      file_.check_page_present(page);
      directories_.push_back(file_.directory());
      const bool same_type =
          page.type.bits == first_.type.bits && page.type.number == first_.type.number;
      starts_.push_back(same_type ? file_.contiguous_start(page) : 0);
    } while (file_.advance());
    if (std::count(starts_.begin(), starts_.end(), 0) > 0) starts_.clear();
    return left_out;
  }

  Pages describe_pages() const {
    Pages pages{directories_.size(),
                picture_header(first_.height, first_.width, first_.samples * palette_.samples())};
    Header& page = pages.page;
    if (first_.planar) {
      std::rotate(page.shape.begin(), page.shape.end() - 1, page.shape.end());
      page.metadata.axes = "SYX";
    }
    // tifffile marks the last of any four planes as opacity, so only a picture is believed.
    page.metadata.has_alpha =
        first_.samples > 1 && file_.has_alpha() && !first_.planar && first_.type.bits <= 8;
    page.metadata.pixel_size = pixel_size_in(file_);
    return pages;
  }

  void arrange(const std::vector<std::string>& descriptions) {
    Pages pages = describe_pages();
    auto found = read_microscopy(descriptions, pages);
    if (const std::size_t planes = file_.metamorph_planes();
        !found && planes > 1 && pages.count == 1) {
      found = Arrangement::of(pages, {planes}, "Q");
    }
    // In a microscope's file a palette only tints the display: the indices are the measurement.
    if (!found && first_.photometric == PHOTOMETRIC_PALETTE && first_.samples == 1 &&
        first_.type.number == Number::natural && first_.type.bits <= 8) {
      palette_ = file_.palette();
      starts_.clear();
      pages = describe_pages();
    }
    if (!found && palette_.samples() == 1) found = read_shaped(descriptions[0], pages);
    const Arrangement arrangement = found ? *found : Arrangement::plain(pages);
    header = arrangement.header;
    if (first_.type.number == Number::real) header.scale.reset();
    if (arrangement.count > pages.count) check_values_follow(arrangement.count);
    for (auto* places : {&directories_, &starts_}) {
      if (arrangement.order.empty() || places->empty()) continue;
      std::vector<std::uint64_t> ordered;
      for (const std::size_t page : arrangement.order) ordered.push_back((*places)[page]);
      *places = ordered;
    }
  }

  /// Large ImageJ stacks have one directory, and the other pages' values follow the first's.
  void check_values_follow(std::size_t count) const {
    if (starts_.size() != 1) {
      refuse("is truncated: its description gives ", count, " pages, and it has ",
             directories_.size());
    }
    const std::uint64_t end = starts_[0] + first_.type.bytes(checked_size(header.shape));
    check_present(header.shape, end, file_.input().size());
    if (directories_[0] >= starts_[0] && directories_[0] < end) {
      refuse("has one page, but its description gives ", count);
    }
  }

  TiffFile file_;
  TiffPage first_;
  Palette palette_;
  std::vector<std::uint64_t> directories_;
  /// Where each page's values begin, if all are raw and in one piece; otherwise empty.
  std::vector<std::uint64_t> starts_;
};

template <bool big, bool ome>
Codec codec_of() {
  return {open_as<TiffDecoder>,
          [](OutputFile& file, const Header& header, std::size_t value_bytes) {
            return create_tiff(file, header, value_bytes, {big, ome});
          },
          Placing::native,
          [](const Header& header) {
            check_tiff_shape(header, {big, ome});
          },
          true,
          [](const Header& header, std::size_t value_bytes) {
            return tiff_caveats(header, value_bytes, {big, ome});
          }};
}

}  // namespace

Codec tiff_codec() { return codec_of<false, false>(); }
Codec bigtiff_codec() { return codec_of<true, false>(); }
Codec ome_tiff_codec() { return codec_of<false, true>(); }
Codec ome_bigtiff_codec() { return codec_of<true, true>(); }

}  // namespace mlbpgd::io
