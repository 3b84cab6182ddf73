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
    const Block band = axis == 0 ? Block{first, slices, 0, lines} : Block{0, lines, first, slices};
    if (slices == 1) return state_->decoder->read(band, Destination(slice));
    if (const std::array key{axis, first, sizeof(T)}; state_->band_key != key) {
      state_->band_key = {};
      state_->band.reset();
      state_->band = spill<T>(*state_->decoder, band, axis == 1);
      state_->band_key = key;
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
    if (flats) views_before_flats = flats->state_->decoder->views_before;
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
