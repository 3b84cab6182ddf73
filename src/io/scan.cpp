#include "io/scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/scratch.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::size_t cheap_values = 1024;

AngleUnit angle_unit_named(std::string_view name) {
  const std::string unit = lowercase(trim(name));
  if (starts_with(unit, "deg") || unit == "\u00b0") return AngleUnit::degrees;
  if (starts_with(unit, "rad")) return AngleUnit::radians;
  if (unit.empty()) return AngleUnit::unstated;
  refuse("gives its angles in ", excerpt(name), ", not in degrees or radians");
}

}  // namespace

// A compressed file decodes a band of slices at a time: all of them, if it was saved a view at a
// time. Decoding the band anew for each slice would be quadratic, so it is decoded once, a chunk
// at a time, and kept slice by slice in scratch.
struct SliceReader::State {
  std::string path;
  std::unique_ptr<Decoder> decoder;
  std::unique_ptr<Scratch> band;
  /// The axis, the first slice and the size of a value.
  std::array<std::size_t, 3> band_key{};

  template <class T>
  void load_band(std::size_t axis, std::size_t first, std::size_t slices) {
    const Layout& layout = decoder->layout;
    const std::size_t lines = axis == 0 ? layout.rows : layout.planes;
    const std::size_t row_bytes = layout.row_length * sizeof(T);
    const std::size_t together = axis == 0 ? layout.rows_together : layout.planes_together;
    const std::size_t step =
        std::min(lines, together * (1 + piece_bytes / (together * slices * row_bytes)));
    check_fits_in_memory({step, slices, layout.row_length}, sizeof(T));
    const Bytes chunk = allocate_bytes(step * slices * row_bytes);
    const Bytes gathered = allocate_bytes(step * row_bytes);
    band_key = {};
    band.reset();
    band = std::make_unique<Scratch>(std::uint64_t{slices} * lines * row_bytes);
    for (std::size_t line = 0; line < lines; line += step) {
      const std::size_t count = std::min(step, lines - line);
      decoder->read(block_of(axis, first, slices, line, count),
                    Destination(reinterpret_cast<T*>(chunk.get())));
      for (std::size_t slice = 0; slice < slices; ++slice) {
        for (std::size_t i = 0; i < count; ++i) {
          const std::size_t row = axis == 0 ? slice * count + i : i * slices + slice;
          std::copy_n(&chunk[row * row_bytes], row_bytes, &gathered[i * row_bytes]);
        }
        band->put((std::uint64_t{slice} * lines + line) * row_bytes, gathered.get(),
                  count * row_bytes);
      }
    }
    band_key = {axis, first, sizeof(T)};
  }

  static Block block_of(std::size_t axis, std::size_t first, std::size_t slices, std::size_t line,
                        std::size_t lines) {
    return axis == 0 ? Block{first, slices, line, lines} : Block{line, lines, first, slices};
  }
};

SliceReader::SliceReader(const std::string& path) : SliceReader(path, open_array(path)) {}

SliceReader::SliceReader(const std::string& path, std::unique_ptr<Decoder> decoder)
    : state_(std::make_unique<State>()) {
  state_->path = path;
  state_->decoder = std::move(decoder);
  naming(path, [&] {
    const Layout& layout = state_->decoder->layout;
    if (shape().size() > 3 || layout.row_length != shape().back() ||
        (shape().size() > 1 && layout.rows != shape()[shape().size() - 2])) {
      refuse("is ", format_shape(shape()), " (", header().metadata.axes,
             "); a stack of slices has at most three axes, and no colour");
    }
    check_fits_in_memory({std::min(layout.planes, layout.rows), layout.row_length}, sizeof(float));
  });
}

SliceReader::SliceReader(SliceReader&&) noexcept = default;
SliceReader& SliceReader::operator=(SliceReader&&) noexcept = default;
SliceReader::~SliceReader() = default;

const Header& SliceReader::header() const { return state_->decoder->header; }

template <class T>
void SliceReader::read(std::size_t axis, std::size_t index, T* slice) {
  naming(state_->path, [&] {
    const Layout& layout = state_->decoder->layout;
    const std::size_t count = axis == 0 ? layout.planes : layout.rows;
    const std::size_t lines = axis == 0 ? layout.rows : layout.planes;
    if (axis > 1 || index >= count) refuse("has no slice ", index, " on axis ", axis);
    // A slice takes one row from each view, and a short row costs as much to fetch as several.
    const std::size_t rows =
        layout.rows_together *
        std::max<std::size_t>(cheap_values / (layout.rows_together * layout.row_length), 1);
    const std::size_t together = axis == 0 ? layout.planes_together : rows;
    const std::size_t first = index - index % together;
    const std::size_t slices = std::min(together, count - first);
    if (slices == 1) {
      return state_->decoder->read(State::block_of(axis, index, 1, 0, lines), Destination(slice));
    }
    if (state_->band_key != std::array{axis, first, sizeof(T)}) {
      state_->load_band<T>(axis, first, slices);
    }
    const std::size_t bytes = lines * layout.row_length * sizeof(T);
    state_->band->get(std::uint64_t{index - first} * bytes, slice, bytes);
  });
}

template void SliceReader::read(std::size_t, std::size_t, float*);
template void SliceReader::read(std::size_t, std::size_t, double*);

Scan::Scan(const std::string& path, const ScanParts& wanted) : data(path) {
  naming(path, [&] {
    Decoder& file = *data.state_->decoder;
    slice_axis = file.slice_axis();
    const auto open = [&](Field kind, std::optional<SliceReader>& reader) {
      if (auto frames = file.field(kind)) reader.emplace(path, std::move(frames));
    };
    if (wanted.flats) open(Field::flat, flats);
    if (wanted.darks) open(Field::dark, darks);
    if (!wanted.angles) return;
    AngleList list = file.angles();
    angles = std::move(list.values);
    angle_unit = angle_unit_named(list.unit);
    angle_source = list.source;
    for (std::size_t i = 0; i < angles.size(); ++i) {
      if (!std::isfinite(angles[i])) refuse("angle ", i, " of ", angle_source, " is ", angles[i]);
    }
  });
}

}  // namespace mlbpgd::io
