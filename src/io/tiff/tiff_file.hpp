// An open TIFF file, seen through libtiff one directory at a time.
#pragma once

#include <tiffio.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "io/input_file.hpp"
#include "io/palette.hpp"

namespace mlbpgd::io {

/// How a directory stores its picture. A chunk is a strip or a tile.
struct TiffPage {
  std::size_t height = 0;
  std::size_t width = 0;
  std::size_t samples = 1;
  /// Each sample has a plane of its own.
  bool planar = false;
  SampleType type;
  unsigned photometric = 0;
  unsigned compression = COMPRESSION_NONE;
  bool tiled = false;
  std::size_t chunk_height = 0;
  std::size_t chunk_width = 0;
  /// Plain strips of whole bytes, which are read without libtiff.
  bool raw = false;
  /// Subsampled colour, which only libtiff's RGBA interface decodes.
  bool subsampled = false;

  std::size_t planes() const { return planar ? samples : 1; }
  std::size_t row_samples(std::size_t pixels) const { return pixels * (planar ? 1 : samples); }
  std::size_t row_bytes() const { return type.bytes(row_samples(width)); }
};

class TiffFile {
 public:
  explicit TiffFile(InputFile file);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  const InputFile& input() const { return file_; }

  /// Moves to the next directory, if there is one.
  bool advance();
  std::uint64_t directory() const { return TIFFCurrentDirOffset(tiff_.get()); }
  void select(std::uint64_t directory);

  /// A tag of the current directory. Value must be the type that libtiff gives it.
  template <class Value>
  Value tag(std::uint32_t name, Value otherwise = {}) const {
    TIFFGetField(tiff_.get(), name, &otherwise);
    return otherwise;
  }

  /// All of the current directory's. Micro-Manager writes two, and libtiff gives only the first.
  std::vector<std::string> descriptions() const;

  TiffPage page() const;
  Palette palette() const;
  bool has_alpha() const;
  /// MetaMorph counts its planes in a tag; 0 in other files.
  std::size_t metamorph_planes() const;

  /// Refuses a page whose values cannot be in the file.
  void check_page_present(const TiffPage& page) const;
  /// Where a raw page begins, if its strips follow one another; otherwise 0.
  std::uint64_t contiguous_start(const TiffPage& page) const;

  /// Stores rows of one plane of the current page, as colours if there is a palette.
  void read_rows(const TiffPage& page, const Palette& palette, std::size_t plane,
                 std::size_t first_row, std::size_t rows, const Destination& destination);

 private:
  static int on_error(TIFF*, void* self, const char* module, const char* format, va_list values);
  static int on_warning(TIFF*, void* self, const char* module, const char* format, va_list values);
  [[noreturn]] void refuse_damage() const;
  std::uint64_t number_at(std::uint64_t offset, unsigned bytes) const;
  void decode_chunk(const TiffPage& page, std::uint32_t index, unsigned char* bytes,
                    std::size_t count);
  void read_subsampled(const TiffPage& page, std::size_t first_row, std::size_t rows,
                       const Destination& destination);

  InputFile file_;
  /// The first complaint since it was last cleared.
  char message_[256]{};
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
};

}  // namespace mlbpgd::io
