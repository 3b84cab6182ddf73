// NumPy's format: a signature, a Python dictionary, and the values.
#include <algorithm>
#include <cstring>

#include "io/codec.hpp"
#include "io/header_dictionary.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::size_t max_header_bytes = std::size_t{1} << 20U;
constexpr char native_order = big_endian_host ? '>' : '<';

SampleType sample_type(std::string_view entry) {
  if (starts_with(entry, "[")) refuse("holds a table of records, not an array of numbers");
  const auto name = quoted_string_at(entry);
  if (!name) refuse("has a damaged NPY header: it gives no type");
  std::string_view code = *name;
  SampleType type;
  if (code.find_first_of("<>|=") == 0) {
    type.swapped = contains("<>", code[0]) && code[0] != native_order;
    code.remove_prefix(1);
  }
  const char kind = code.empty() ? '?' : code[0];
  if (kind == 'c') refuse("holds complex numbers (", excerpt(*name), "); only real ones are read");
  if (kind == 'O') refuse("holds pickled Python objects, not numbers");
  if (contains("SU", kind)) refuse("holds text, not numbers");
  const std::size_t bytes = contains("buif", kind) ? parse_count(code.substr(1)).value_or(0) : 0;
  type.number = kind == 'f' ? Number::real : kind == 'i' ? Number::integer : Number::natural;
  type.bits = bytes <= 16 ? 8 * static_cast<unsigned>(bytes) : 0;
  if (!type.readable()) refuse("holds the type ", excerpt(*name), ", which is not a real number");
  return type;
}

class NpyDecoder : public Decoder {
 public:
  explicit NpyDecoder(InputFile file) : file_(std::move(file)) {
    const std::string dictionary = read_dictionary();
    type_ = sample_type(dictionary_value(dictionary, "descr"));
    const std::string_view order = dictionary_value(dictionary, "fortran_order");
    const auto shape = shape_at(dictionary_value(dictionary, "shape"));
    if (!shape || (!starts_with(order, "True") && !starts_with(order, "False"))) {
      refuse("has a damaged NPY header: it gives no valid shape and order");
    }
    header.shape = shape->empty() ? Extents{1} : *shape;
    header.metadata.axes = unnamed_axes(header.shape.size());
    layout = layout_of(header);
    const std::uint64_t end = start_ + type_.bytes(checked_size(header.shape));
    check_present(header.shape, end, file_.size());
    if (end < file_.size()) {
      header.warnings.push_back(concat(file_.size() - end, " bytes after the array were ignored"));
    }
    fortran_order_ = starts_with(order, "True") && header.shape.size() > 1;
    if (fortran_order_) layout.planes_together = layout.planes;
    if (fortran_order_ && layout.planes == 1) layout.rows_together = layout.rows;
    reads_runs = !fortran_order_;
  }

  void read_run(std::size_t first, std::size_t count, const Destination& destination) override {
    file_.read(start_ + type_.bytes(first), type_, count, destination);
  }

  void read(const Block& block, const Destination& destination) override {
    if (fortran_order_) return read_transposed(block, destination);
    const std::size_t run = block.rows * layout.row_length;
    const std::size_t planes_at_once = block.rows == layout.rows ? block.planes : 1;
    for (std::size_t plane = 0; plane < block.planes; plane += planes_at_once) {
      const std::size_t row = (block.first_plane + plane) * layout.rows + block.first_row;
      read_run(row * layout.row_length, planes_at_once * run, destination.from(plane * run));
    }
  }

 private:
  std::string read_dictionary() {
    unsigned char prefix[12];
    file_.read(0, prefix, sizeof prefix);
    const unsigned version = prefix[6];
    if (version < 1 || version > 3) refuse("is NPY version ", version, "; 1 to 3 are read");
    const std::size_t begin = version == 1 ? 10 : 12;
    std::size_t length = 0;
    for (std::size_t i = begin; i-- > 8;) length = length << 8U | prefix[i];
    if (length > max_header_bytes) refuse("has a damaged NPY header of ", length, " bytes");
    start_ = begin + length;
    if (start_ > file_.size()) refuse("is truncated within its NPY header");
    return file_.head(start_).substr(begin);
  }

  /// Where a plane comes in the file, whose first axis runs fastest.
  std::size_t stored_position(std::size_t plane) const {
    std::size_t position = 0;
    for (std::size_t axis = header.shape.size() - 2; axis-- > 0;) {
      position = position * header.shape[axis] + plane % header.shape[axis];
      plane /= header.shape[axis];
    }
    return position;
  }

  /// The file holds [column][row][plane].
  void read_transposed(const Block& block, const Destination& destination) const {
    const std::size_t width = type_.bytes(1);
    const std::size_t step = layout.planes * width;
    const std::size_t band = std::clamp<std::size_t>(piece_bytes / step, 1, block.rows);
    const Bytes stored = allocate_bytes(band * step);
    const Bytes gathered = allocate_bytes(band * width);
    for (std::size_t row = 0; row < block.rows; row += band) {
      const std::size_t rows = std::min(band, block.rows - row);
      for (std::size_t column = 0; column < layout.row_length; ++column) {
        file_.read(start_ + (column * layout.rows + block.first_row + row) * step, stored.get(),
                   rows * step);
        for (std::size_t plane = 0; plane < block.planes; ++plane) {
          const unsigned char* first = &stored[stored_position(block.first_plane + plane) * width];
          for (std::size_t i = 0; i < rows; ++i) {
            std::memcpy(&gathered[i * width], first + i * step, width);
          }
          destination.from((plane * block.rows + row) * layout.row_length + column)
              .store(type_, gathered.get(), rows, layout.row_length);
        }
      }
    }
  }

  InputFile file_;
  SampleType type_;
  std::size_t start_ = 0;
  bool fortran_order_ = false;
};

class NpyEncoder : public Encoder {
 public:
  NpyEncoder(OutputFile& file, const Header& header, std::size_t value_bytes)
      : file_(file), value_bytes_(value_bytes) {
    std::string dictionary = concat(
        "{'descr': '", native_order, 'f', value_bytes, "', 'fortran_order': False, 'shape': (",
        format_shape(header.shape, ", "), header.shape.size() == 1 ? ",), }" : "), }");
    // The dictionary is Python, so it may end in a comment.
    const std::string mark = concat(" # ", unfinished_mark);
    dictionary += header.metadata.unfinished ? mark : std::string(mark.size(), ' ');
    // With the ten bytes before it and the newline after, the header fills whole cache lines.
    dictionary += std::string(63 - (dictionary.size() + 10) % 64, ' ') + '\n';
    file.write(concat("\x93NUMPY\1", '\0', static_cast<char>(dictionary.size() % 256),
                      static_cast<char>(dictionary.size() / 256), dictionary));
  }

  void append(const void* values, std::size_t count) override {
    file_.write(values, count * value_bytes_);
  }

 private:
  OutputFile& file_;
  std::size_t value_bytes_;
};

}  // namespace

Codec npy_codec() { return {open_as<NpyDecoder>, create_as<NpyEncoder>, Placing::native}; }

}  // namespace mlbpgd::io
