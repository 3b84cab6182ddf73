#include "io/tiff/tiff_file.hpp"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

std::size_t chunks_in(std::size_t length, std::size_t chunk) {
  return (length + chunk - 1) / chunk;
}

/// The most bytes that one stored byte can stand for.
std::uint64_t greatest_ratio(unsigned compression) {
  switch (compression) {
    case COMPRESSION_NONE: return 1;
    case COMPRESSION_PACKBITS: return 64;
    case COMPRESSION_ADOBE_DEFLATE:
    case COMPRESSION_DEFLATE: return max_deflate_ratio;
    case COMPRESSION_LZW: return 4096;
    default: return std::uint64_t{1} << 24U;
  }
}

Number number_of(unsigned sample_format) {
  switch (sample_format) {
    case SAMPLEFORMAT_INT: return Number::integer;
    case SAMPLEFORMAT_IEEEFP: return Number::real;
    case SAMPLEFORMAT_COMPLEXINT:
    case SAMPLEFORMAT_COMPLEXIEEEFP: refuse("holds complex numbers; only real ones are read");
    default: return Number::natural;
  }
}

}  // namespace

TiffFile::TiffFile(InputFile file) : file_(std::move(file)) {
  TIFFOpenOptions* options = TIFFOpenOptionsAlloc();
  if (options == nullptr) throw std::bad_alloc();
  TIFFOpenOptionsSetErrorHandlerExtR(options, on_error, this);
  TIFFOpenOptionsSetWarningHandlerExtR(options, on_warning, this);
  // m: a mapped file would count as our memory. c: leave the strips as they are stored.
  tiff_.reset(TIFFOpenExt(file_.path().c_str(), "rmc", options));
  TIFFOpenOptionsFree(options);
  if (!tiff_) refuse_damage();
}

int TiffFile::on_error(TIFF*, void* self, const char*, const char* format, va_list values) {
  auto& message = static_cast<TiffFile*>(self)->message_;
  if (message[0] == '\0') std::vsnprintf(message, sizeof message, format, values);
  return 1;
}

// The JPEG and fax decoders only warn when they make up pixels.
int TiffFile::on_warning(TIFF* tiff, void* self, const char* module, const char* format,
                         va_list values) {
  const std::string_view source = module == nullptr ? "" : module;
  const bool serious = source == "JPEGLib" || starts_with(source, "Fax");
  return serious ? on_error(tiff, self, module, format, values) : 1;
}

void TiffFile::refuse_damage() const {
  std::string_view cause = message_[0] == '\0' ? "it ends early" : message_;
  if (starts_with(cause, file_.path() + ": ")) cause.remove_prefix(file_.path().size() + 2);
  refuse("is a truncated or damaged TIFF: ", cause);
}

std::uint64_t TiffFile::number_at(std::uint64_t offset, unsigned bytes) const {
  double number = 0;
  file_.read(offset, {Number::natural, 8 * bytes, TIFFIsByteSwapped(tiff_.get()) != 0}, 1,
             Destination(&number));
  return static_cast<std::uint64_t>(std::min(number, 0x1p56));
}

std::vector<std::string> TiffFile::descriptions() const {
  std::vector<std::string> texts{tag<const char*>(TIFFTAG_IMAGEDESCRIPTION, "")};
  const unsigned word = TIFFIsBigTIFF(tiff_.get()) != 0 ? 8 : 4;
  const unsigned count_bytes = word == 8 ? 8 : 2;
  constexpr std::size_t most = 4;
  bool is_first = true;
  for (std::uint64_t i = 0, entries = number_at(directory(), count_bytes);
       i < entries && texts.size() < most; ++i) {
    const std::uint64_t entry = directory() + count_bytes + i * (4 + 2 * word);
    if (number_at(entry, 2) != TIFFTAG_IMAGEDESCRIPTION || std::exchange(is_first, false)) continue;
    const std::uint64_t length = number_at(entry + 4, word);
    const std::uint64_t start = number_at(entry + 4 + word, word);
    if (length <= word || start + length > file_.size()) continue;
    std::string text(length, '\0');
    file_.read(start, text.data(), text.size());
    texts.push_back(text.substr(0, text.find('\0')));
  }
  return texts;
}

bool TiffFile::advance() {
  message_[0] = '\0';
  if (TIFFLastDirectory(tiff_.get()) != 0) {
    // libtiff says so too when the file ends within the link to the next directory.
    const bool big = TIFFIsBigTIFF(tiff_.get()) != 0;
    const std::uint64_t count = number_at(directory(), big ? 8 : 2);
    if (directory() + (big ? 16 + 20 * count : 6 + 12 * count) > file_.size()) refuse_damage();
    return false;
  }
  if (TIFFReadDirectory(tiff_.get()) == 0) refuse_damage();
  return true;
}

void TiffFile::select(std::uint64_t offset) {
  message_[0] = '\0';
  if (offset != directory() && TIFFSetSubDirectory(tiff_.get(), offset) == 0) refuse_damage();
}

TiffPage TiffFile::page() const {
  TIFF* tiff = tiff_.get();
  TiffPage page;
  page.compression = tag<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
  page.photometric = tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (TIFFIsCODECConfigured(static_cast<std::uint16_t>(page.compression)) == 0) {
    refuse("uses TIFF compression ", page.compression, ", which libtiff cannot decode here");
  }
  if (tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1) != 1) {
    refuse("keeps a volume in one page (ImageDepth); save it with a page for each plane");
  }
  page.height = tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
  page.width = tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
  page.samples = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1);
  checked_size({page.height, page.width});
  checked_size({page.height, page.width, page.samples});
  page.planar =
      page.samples > 1 && tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  if (page.photometric == PHOTOMETRIC_YCBCR && page.samples == 3) {
    page.subsampled = page.compression != COMPRESSION_JPEG || page.planar;
    page.planar = false;
    if (!page.subsampled) TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
  }
  if (page.compression == COMPRESSION_SGILOG || page.compression == COMPRESSION_SGILOG24) {
    TIFFSetField(tiff, TIFFTAG_SGILOGDATAFMT, SGILOGDATAFMT_FLOAT);
  }
  page.type.number = number_of(tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT));
  page.type.bits = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  if (!page.type.readable() || page.type.bits > 64) {
    refuse("has samples of ", page.type.bits, " bits, which cannot be read");
  }
  page.tiled = TIFFIsTiled(tiff) != 0;
  page.chunk_width = page.tiled ? tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : page.width;
  page.chunk_height = page.tiled
                          ? tag<std::uint32_t>(TIFFTAG_TILELENGTH)
                          : std::min<std::size_t>(
                                page.height, tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP, UINT32_MAX));
  checked_size({page.chunk_height, page.chunk_width, page.samples});
  page.raw = page.compression == COMPRESSION_NONE && !page.tiled && !page.subsampled &&
             page.type.bits % 8 == 0 && tag<std::uint16_t>(TIFFTAG_FILLORDER) != FILLORDER_LSB2MSB;
  // libtiff puts the usual widths in this machine's order when it decodes them.
  const bool reordered = !page.raw && (page.type.bits <= 32 || page.type.bits == 64);
  page.type.swapped = !reordered && TIFFIsByteSwapped(tiff) != 0;
  return page;
}

Palette TiffFile::palette() const {
  std::uint16_t* ramps[3]{};
  const unsigned bits = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  if (bits > 16 ||
      TIFFGetField(tiff_.get(), TIFFTAG_COLORMAP, &ramps[0], &ramps[1], &ramps[2]) == 0) {
    return {};
  }
  const std::size_t entries = std::size_t{1} << bits;
  // Colours have 16 bits, but some writers leave them at 8.
  const bool wide = std::any_of(ramps, ramps + 3, [&](const std::uint16_t* ramp) {
    return *std::max_element(ramp, ramp + entries) > 255;
  });
  std::vector<std::uint8_t> colours;
  for (std::size_t i = 0; i < 3 * entries; ++i) {
    colours.push_back(static_cast<std::uint8_t>(ramps[i % 3][i / 3] >> (wide ? 8 : 0)));
  }
  return Palette(colours);
}

bool TiffFile::has_alpha() const {
  std::uint16_t count = 0;
  std::uint16_t* kinds = nullptr;
  TIFFGetField(tiff_.get(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
  return count > 0 && kinds[count - 1] != EXTRASAMPLE_UNSPECIFIED;
}

std::size_t TiffFile::metamorph_planes() const {
  constexpr std::uint32_t uic2_tag = 33629;
  const TIFFField* field = TIFFFindField(tiff_.get(), uic2_tag, TIFF_ANY);
  if (field == nullptr || TIFFFieldReadCount(field) != TIFF_VARIABLE2) return 0;
  std::uint32_t count = 0;
  void* entries = nullptr;
  TIFFGetField(tiff_.get(), uic2_tag, &count, &entries);
  return count;
}

void TiffFile::check_page_present(const TiffPage& page) const {
  const Extents shape{page.height, page.width};
  const std::uint64_t bytes = std::uint64_t{page.row_bytes()} * page.height * page.planes();
  const std::uint64_t ratio = greatest_ratio(page.compression) * (page.subsampled ? 3 : 1);
  check_present(shape, bytes / ratio, file_.size());
  check_present(shape,
                page.type.bytes(page.row_samples(page.chunk_width)) * page.chunk_height / ratio,
                file_.size());
  if (page.compression == COMPRESSION_OJPEG) return;

  TIFF* tiff = tiff_.get();
  const std::size_t down = chunks_in(page.height, page.chunk_height);
  const std::uint32_t chunks = page.tiled ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
  for (std::uint32_t chunk = 0; chunk < chunks; ++chunk) {
    const std::uint64_t offset = TIFFGetStrileOffset(tiff, chunk);
    const std::uint64_t stored = TIFFGetStrileByteCount(tiff, chunk);
    const std::size_t rows =
        std::min(page.chunk_height, page.height - chunk % down * page.chunk_height);
    const std::uint64_t needed = page.raw ? rows * page.row_bytes() : stored;
    if (offset == 0 || stored == 0 || stored < needed) {
      refuse("is a truncated or damaged TIFF: a strip or tile lacks its values");
    }
    check_present(shape, std::max({offset, needed, offset + needed}), file_.size());
  }
}

std::uint64_t TiffFile::contiguous_start(const TiffPage& page) const {
  if (!page.raw) return 0;
  const std::size_t down = chunks_in(page.height, page.chunk_height);
  const std::uint64_t start = TIFFGetStrileOffset(tiff_.get(), 0);
  for (std::uint32_t strip = 1; strip < down * page.planes(); ++strip) {
    const std::uint64_t row = strip / down * page.height + strip % down * page.chunk_height;
    if (TIFFGetStrileOffset(tiff_.get(), strip) != start + row * page.row_bytes()) return 0;
  }
  return start;
}

void TiffFile::decode_chunk(const TiffPage& page, std::uint32_t index, unsigned char* bytes,
                            std::size_t count) {
  message_[0] = '\0';
  const auto size = static_cast<tmsize_t>(count);
  const auto decode = page.tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
  if (decode(tiff_.get(), index, bytes, size) != size || message_[0] != '\0') refuse_damage();
}

void TiffFile::read_subsampled(const TiffPage& page, std::size_t first_row, std::size_t rows,
                               const Destination& destination) {
  const std::unique_ptr<std::uint32_t[]> pixels(new std::uint32_t[page.height * page.width]);
  message_[0] = '\0';
  // Asking for the file's own orientation leaves the rows as they are stored.
  if (TIFFReadRGBAImageOriented(tiff_.get(), static_cast<std::uint32_t>(page.width),
                                static_cast<std::uint32_t>(page.height), pixels.get(),
                                tag<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT),
                                1) == 0) {
    refuse_damage();
  }
  std::vector<std::uint8_t> colours(3 * page.width);
  for (std::size_t y = 0; y < rows; ++y) {
    for (std::size_t i = 0; i < colours.size(); ++i) {
      colours[i] =
          static_cast<std::uint8_t>(pixels[(first_row + y) * page.width + i / 3] >> (8 * (i % 3)));
    }
    destination.from(y * colours.size()).store({}, colours.data(), colours.size());
  }
}

void TiffFile::read_rows(const TiffPage& page, const Palette& palette, std::size_t plane,
                         std::size_t first_row, std::size_t rows, const Destination& destination) {
  if (page.subsampled) return read_subsampled(page, first_row, rows, destination);
  const std::size_t row_length = page.row_samples(page.width) * palette.samples();
  const std::size_t down = chunks_in(page.height, page.chunk_height);
  const std::size_t across = chunks_in(page.width, page.chunk_width);
  const std::size_t stride = page.type.bytes(page.row_samples(page.chunk_width));
  const bool direct = page.raw && palette.empty();
  const Bytes chunk = direct ? nullptr : allocate_bytes(stride * page.chunk_height);

  for (std::size_t band = first_row / page.chunk_height;
       band * page.chunk_height < first_row + rows; ++band) {
    const std::size_t top = band * page.chunk_height;
    const std::size_t begin = std::max(top, first_row);
    const std::size_t end = std::min(top + page.chunk_height, first_row + rows);
    for (std::size_t column = 0; column < across; ++column) {
      const auto index = static_cast<std::uint32_t>((plane * down + band) * across + column);
      const std::size_t left = column * page.chunk_width;
      const Destination corner = destination.from((begin - first_row) * row_length +
                                                  page.row_samples(left) * palette.samples());
      const std::uint64_t offset = TIFFGetStrileOffset(tiff_.get(), index);
      if (direct) {
        file_.read(offset + (begin - top) * stride, page.type, (end - begin) * row_length, corner);
        continue;
      }
      const std::size_t stored_rows =
          page.tiled ? page.chunk_height : std::min(page.chunk_height, page.height - top);
      if (page.raw) {
        file_.read(offset, chunk.get(), stored_rows * stride);
      } else {
        decode_chunk(page, index, chunk.get(), stored_rows * stride);
      }
      const std::size_t count = page.row_samples(std::min(page.chunk_width, page.width - left));
      for (std::size_t y = begin; y < end; ++y) {
        const Destination row = corner.from((y - begin) * row_length);
        palette.store(page.type, &chunk[(y - top) * stride], count, row);
      }
    }
  }
}

}  // namespace mlbpgd::io
