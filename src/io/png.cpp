// PNG through libpng.
#include <png.h>

#include <algorithm>
#include <cmath>
#include <csetjmp>
#include <cstdio>
#include <exception>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/palette.hpp"
#include "io/refusal.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {
namespace {

/// libpng's state. Its errors arrive by longjmp, and leave here as exceptions.
class Libpng {
 public:
  explicit Libpng(bool writing)
      : png((writing ? png_create_write_struct : png_create_read_struct)(
            PNG_LIBPNG_VER_STRING, this, on_error, [](png_structp, png_const_charp) {})),
        info(png_create_info_struct(png)),
        writing_(writing) {
    if (info == nullptr) throw std::bad_alloc();
    png_set_user_limits(png, max_extent, max_extent);
  }
  Libpng(const Libpng&) = delete;
  Libpng& operator=(const Libpng&) = delete;
  ~Libpng() {
    writing_ ? png_destroy_write_struct(&png, &info)
             : png_destroy_read_struct(&png, &info, nullptr);
  }

  /// `calls` must hold nothing with a destructor.
  template <class Calls>
  void run(const Calls& calls) {
    if (setjmp(png_jmpbuf(png)) == 0) return calls();
    if (thrown_) std::rethrow_exception(thrown_);
    refuse(writing_ ? "cannot be written as PNG: " : "is a damaged PNG: ", message_);
  }

  /// Runs our own code from inside libpng, through which nothing may be thrown.
  template <class Work>
  static void call_back(png_structp png, const Work& work) {
    try {
      return work();
    } catch (...) {
      static_cast<Libpng*>(png_get_error_ptr(png))->thrown_ = std::current_exception();
    }
    png_longjmp(png, 1);
  }

  png_structp png;
  png_infop info;

 private:
  static void on_error(png_structp png, png_const_charp message) {
    auto& self = *static_cast<Libpng*>(png_get_error_ptr(png));
    std::snprintf(self.message_, sizeof self.message_, "%s", message);
    png_longjmp(png, 1);
  }

  bool writing_;
  char message_[200]{};
  std::exception_ptr thrown_;
};

/// One reading of a file from its beginning.
struct PngPass : Libpng {
  explicit PngPass(const InputFile& input) : Libpng(false), file(input) {
    run([&] {
      png_set_read_fn(png, this, on_read);
      // Only the stored samples count: no gamma, no profile, no transparent colour.
      png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
      png_read_info(png, info);
    });
    height = png_get_image_height(png, info);
    width = png_get_image_width(png, info);
    checked_size({height, width});
    check_present({height, width},
                  std::uint64_t{height} * png_get_rowbytes(png, info) / max_deflate_ratio,
                  file.size());
    run([&] { choose_transforms(); });
  }

  /// Values come out as Pillow gives them: one bit as 0 or 1, two and four bits scaled to 255.
  void choose_transforms() {
    const unsigned bits = png_get_bit_depth(png, info);
    if (png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE) {
      png_get_PLTE(png, info, &palette, &colours);
      png_set_packing(png);
    } else if (bits == 1) {
      png_set_packing(png);
    } else if (bits < 8) {
      png_set_expand_gray_1_2_4_to_8(png);
    }
    passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
  }

  static void on_read(png_structp png, png_bytep bytes, std::size_t count) {
    auto& self = *static_cast<PngPass*>(png_get_io_ptr(png));
    call_back(png, [&] { self.file.read(self.offset, bytes, count); });
    self.offset += count;
  }

  const InputFile& file;
  std::uint64_t offset = 0;
  std::size_t height = 0;
  std::size_t width = 0;
  int passes = 1;
  png_colorp palette = nullptr;
  int colours = 0;
};

class PngDecoder : public Decoder {
 public:
  explicit PngDecoder(InputFile file) : file_(std::move(file)) {
    const PngPass pass(file_);
    std::vector<std::uint8_t> colours;
    for (int i = 0; i < pass.colours; ++i) {
      const png_color& colour = pass.palette[i];
      colours.insert(colours.end(), {colour.red, colour.green, colour.blue});
    }
    palette_ = Palette(colours);
    const std::size_t channels = png_get_channels(pass.png, pass.info);
    header =
        picture_header(pass.height, pass.width, palette_.empty() ? channels : palette_.samples());
    header.metadata.has_alpha = channels % 2 == 0;
    layout = layout_of(header);
    layout.rows_together = layout.rows;
  }

  void read(const Block& block, const Destination& destination) override {
    PngPass pass(file_);
    if (pass.height != header.shape[0] || pass.width != header.shape[1]) refuse("has changed");
    const SampleType type{Number::natural, png_get_bit_depth(pass.png, pass.info),
                          !big_endian_host};
    const std::size_t row_bytes = png_get_rowbytes(pass.png, pass.info);
    const bool interlaced = pass.passes > 1;
    const Bytes rows = allocate_bytes(row_bytes * (interlaced ? layout.rows : 1));
    for (int sweep = 1; sweep <= pass.passes; ++sweep) {
      for (std::size_t y = 0; y < layout.rows; ++y) {
        unsigned char* row = &rows[interlaced ? y * row_bytes : 0];
        pass.run([&] { png_read_row(pass.png, row, nullptr); });
        if (sweep < pass.passes || y < block.first_row || y >= block.first_row + block.rows)
          continue;
        const Destination part = destination.from((y - block.first_row) * layout.row_length);
        palette_.store(type, row, layout.row_length / palette_.samples(), part);
      }
    }
    pass.run([&] { png_read_end(pass.png, nullptr); });
  }

 private:
  InputFile file_;
  Palette palette_;
};

/// How an array makes a picture. Refuses a stack.
struct Picture {
  explicit Picture(const Header& header) {
    const std::string& axes = header.metadata.axes;
    const Layout layout = layout_of(header);
    const std::size_t colour_axis = axes.find('S');
    channels = colour_axis == std::string::npos ? 1 : header.shape[colour_axis];
    planar = !ends_with(axes, "S");
    height = layout.rows;
    width = layout.row_length / (planar ? 1 : channels);
    if (layout.planes != (planar ? channels : 1) || channels > 4) {
      refuse("a PNG holds one grey or colour picture, not ", format_shape(header.shape), " (", axes,
             "); use .tif, .fits or .npy");
    }
  }

  std::size_t height;
  std::size_t width;
  std::size_t channels;
  bool planar;
};

/// Holds the values back, since their range sets the scale.
class PngEncoder : public Encoder {
 public:
  PngEncoder(OutputFile& file, const Header& header, std::size_t value_bytes)
      : file_(file),
        picture_(header),
        unfinished_(header.metadata.unfinished),
        type_{Number::real, 8 * static_cast<unsigned>(value_bytes)} {
    values_.reserve(checked_size(header.shape));
  }

  void append(const void* values, std::size_t count) override {
    Destination(values_).from(values_.size()).store(type_, values, count);
  }

  void finish() override {
    const std::size_t channels = picture_.channels;
    const bool alpha = channels % 2 == 0;
    Range light = range_of(0, channels - (alpha ? 1 : 0));
    // A flat picture is mid-grey, not its rounding errors stretched.
    if (light.high - light.low <= 1e-4 * light.high) light = {0, 2 * light.high};
    const Range opacity = alpha ? Range{0, range_of(channels - 1, channels).high} : light;
    std::string key = "Warning";
    std::string mark(unfinished_mark);
    png_text note{};
    note.compression = PNG_TEXT_COMPRESSION_NONE;
    note.key = key.data();
    note.text = mark.data();
    Libpng lib(true);
    lib.run([&] {
      png_set_write_fn(lib.png, &file_, on_write, [](png_structp) {});
      png_set_IHDR(lib.png, lib.info, static_cast<png_uint_32>(picture_.width),
                   static_cast<png_uint_32>(picture_.height), 8,
                   (channels > 2 ? PNG_COLOR_MASK_COLOR : 0) | (alpha ? PNG_COLOR_MASK_ALPHA : 0),
                   PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
      png_set_compression_level(lib.png, 1);
      png_set_filter(lib.png, PNG_FILTER_TYPE_BASE, PNG_FILTER_UP);
      if (unfinished_) png_set_text(lib.png, lib.info, &note, 1);
      png_write_info(lib.png, lib.info);
    });
    std::vector<png_byte> row(picture_.width * channels);
    for (std::size_t y = 0; y < picture_.height; ++y) {
      for (std::size_t channel = 0; channel < channels; ++channel) {
        const Range& range = channel + 1 == channels ? opacity : light;
        for (std::size_t x = 0; x < picture_.width; ++x) {
          row[x * channels + channel] = range.shade(at(y * picture_.width + x, channel));
        }
      }
      lib.run([&] { png_write_row(lib.png, row.data()); });
    }
    lib.run([&] { png_write_end(lib.png, nullptr); });
  }

 private:
  struct Range {
    double low;
    double high;

    png_byte shade(double value) const {
      if (!(value > low)) return 0;
      return value >= high ? 255
                           : static_cast<png_byte>(std::lrint(255 * (value - low) / (high - low)));
    }
  };

  float at(std::size_t pixel, std::size_t channel) const {
    return values_[picture_.planar ? channel * picture_.height * picture_.width + pixel
                                   : pixel * picture_.channels + channel];
  }

  Range range_of(std::size_t first_channel, std::size_t end_channel) const {
    Range range{HUGE_VAL, -HUGE_VAL};
    for (std::size_t channel = first_channel; channel < end_channel; ++channel) {
      for (std::size_t pixel = 0; pixel < picture_.height * picture_.width; ++pixel) {
        const double value = at(pixel, channel);
        if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
      }
    }
    return range;
  }

  static void on_write(png_structp png, png_bytep bytes, std::size_t count) {
    auto& file = *static_cast<OutputFile*>(png_get_io_ptr(png));
    Libpng::call_back(png, [&] { file.write(bytes, count); });
  }

  OutputFile& file_;
  Picture picture_;
  bool unfinished_;
  SampleType type_;
  std::vector<float> values_;
};

}  // namespace

Codec png_codec() {
  return {open_as<PngDecoder>, create_as<PngEncoder>, Placing::none,
          [](const Header& header) { static_cast<void>(Picture(header)); }};
}

}  // namespace mlbpgd::io
