// What each file format provides.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/image.hpp"
#include "io/input_file.hpp"
#include "io/output_file.hpp"
#include "io/samples.hpp"

namespace mlbpgd::io {

/// Any array, seen as planes of rows. A row holds X, and the colour samples that follow it.
struct Layout {
  std::size_t planes = 1;
  std::size_t rows = 1;
  std::size_t row_length = 1;
  /// So many planes, and so many rows, cost as much to decode as one of them.
  std::size_t planes_together = 1;
  std::size_t rows_together = 1;
};

/// The same rows of consecutive planes.
struct Block {
  std::size_t first_plane = 0;
  std::size_t planes = 0;
  std::size_t first_row = 0;
  std::size_t rows = 0;
};

/// Q...QYX, for a file that does not name its axes.
std::string unnamed_axes(std::size_t rank);

/// YX, or YXS for more than one sample a pixel.
Header picture_header(std::size_t height, std::size_t width, std::size_t samples);

/// Refuses a shape beyond the limits.
Layout layout_of(const Header& header);

enum class Field { flat, dark };

/// One angle for each view, or none.
struct AngleList {
  std::vector<double> values;
  /// As the file spells it; may be empty.
  std::string unit;
  /// The dataset or the file that holds them.
  std::string source;
};

/// An open file whose header has been read and checked.
class Decoder {
 public:
  virtual ~Decoder() = default;

  /// Stores the block in C order.
  virtual void read(const Block& block, const Destination& destination) = 0;

  void read_all(const Destination& destination) {
    read({0, layout.planes, 0, layout.rows}, destination);
  }

  /// Any values in a row, counted in C order. Only if `reads_runs`.
  virtual void read_run(std::size_t /*first*/, std::size_t /*count*/,
                        const Destination& /*destination*/) {}

  /// For formats that hold scans; the last two may add to the header's warnings. A field's frames
  /// have three axes, in the order of the array's.
  virtual std::optional<std::size_t> slice_axis() const { return {}; }
  virtual std::unique_ptr<Decoder> field(Field /*kind*/) { return nullptr; }
  virtual AngleList angles() { return {}; }

  Header header;
  Layout layout;
  /// Whether a few values cost no more to read than their share.
  bool reads_runs = false;
  /// Of a field, if the file tells: the count of views that were taken before each frame.
  std::vector<std::size_t> views_before;
};

/// Writes an array of float, double or uint16, in this machine's byte order, as its values arrive.
class Encoder {
 public:
  virtual ~Encoder() = default;
  virtual void append(const void* values, std::size_t count) = 0;
  virtual void finish() {}
};

/// How a format's values follow its head in one piece, so that an encoder's append() may go to any
/// place among them, and its finish() may come first.
enum class Placing { none, native, big_endian, floats };

struct Codec {
  std::unique_ptr<Decoder> (*open)(InputFile file) = nullptr;
  /// The header's axes are always named.
  std::unique_ptr<Encoder> (*create)(OutputFile& file, const Header& header,
                                     std::size_t value_bytes) = nullptr;
  Placing placing = Placing::none;
  /// Refuses what the format cannot hold; null if it holds every array.
  void (*check_shape)(const Header& header) = nullptr;
  /// Whether it takes 16-bit integers, and records the header's scale with them.
  bool records_scale = false;
  /// Why other programs may fail to open the file.
  std::vector<std::string> (*caveats)(const Header& header, std::size_t value_bytes) = nullptr;
};

template <class Format>
std::unique_ptr<Decoder> open_as(InputFile file) {
  return std::make_unique<Format>(std::move(file));
}

template <class Format>
std::unique_ptr<Encoder> create_as(OutputFile& file, const Header& header,
                                   std::size_t value_bytes) {
  return std::make_unique<Format>(file, header, value_bytes);
}

Codec npy_codec();
Codec mrc_codec();
Codec tiff_codec();
Codec bigtiff_codec();
Codec ome_tiff_codec();
Codec ome_bigtiff_codec();
Codec fits_codec();
Codec png_codec();
Codec jpeg_codec();

}  // namespace mlbpgd::io

/// The one symbol of a format that is loaded on demand.
extern "C" __attribute__((visibility("default"))) void mlbpgd_codec(mlbpgd::io::Codec* codec);
