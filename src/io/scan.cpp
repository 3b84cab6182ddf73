#include "io/scan.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

/// Bytes kept for later: in memory while they are few, otherwise in a file that has no name.
class Scratch {
 public:
  explicit Scratch(std::uint64_t size) {
    constexpr std::uint64_t most_in_memory = std::uint64_t{1} << 21U;
    if (size <= most_in_memory) {
      memory_.resize(size);
      return;
    }
    std::string name = std::filesystem::temp_directory_path() / "mlbpgd-XXXXXX";
    descriptor_ = mkstemp(name.data());
    if (descriptor_ < 0) refuse_with_errno(failure);
    unlink(name.c_str());
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  void put(std::uint64_t offset, const unsigned char* bytes, std::size_t count) {
    if (descriptor_ >= 0) return transfer(pwrite, offset, bytes, count);
    std::copy_n(bytes, count, &memory_[offset]);
  }

  void get(std::uint64_t offset, unsigned char* bytes, std::size_t count) {
    if (descriptor_ >= 0) return transfer(pread, offset, bytes, count);
    std::copy_n(&memory_[offset], count, bytes);
  }

 private:
  static constexpr const char* failure = "needs a scratch file in TMPDIR to be read by slice";

  template <class Call, class Byte>
  void transfer(Call call, std::uint64_t offset, Byte* bytes, std::size_t count) const {
    for (std::size_t done = 0; done < count;) {
      const ssize_t moved =
          call(descriptor_, bytes + done, count - done, static_cast<off_t>(offset + done));
      if (moved == 0 || (moved < 0 && errno != EINTR)) refuse_with_errno(failure);
      if (moved > 0) done += static_cast<std::size_t>(moved);
    }
  }

  std::vector<unsigned char> memory_;
  int descriptor_ = -1;
};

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
    band_key = {};
    band.reset();
    band = std::make_unique<Scratch>(std::uint64_t{slices} * lines * row_bytes);
    for (std::size_t line = 0; line < lines; line += step) {
      const std::size_t count = std::min(step, lines - line);
      decoder->read(block_of(axis, first, slices, line, count),
                    Destination(reinterpret_cast<T*>(chunk.get())));
      const std::size_t run = axis == 0 ? count : 1;
      for (std::size_t slice = 0; slice < slices; ++slice) {
        for (std::size_t i = 0; i < count; i += run) {
          const std::size_t row = axis == 0 ? slice * count : i * slices + slice;
          band->put((std::uint64_t{slice} * lines + line + i) * row_bytes, &chunk[row * row_bytes],
                    run * row_bytes);
        }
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
    const std::size_t together = axis == 0 ? layout.planes_together : layout.rows_together;
    const std::size_t first = index - index % together;
    const std::size_t slices = std::min(together, count - first);
    if (slices == 1) {
      return state_->decoder->read(State::block_of(axis, index, 1, 0, lines), Destination(slice));
    }
    if (state_->band_key != std::array{axis, first, sizeof(T)}) {
      state_->load_band<T>(axis, first, slices);
    }
    const std::size_t bytes = lines * layout.row_length * sizeof(T);
    state_->band->get(std::uint64_t{index - first} * bytes, reinterpret_cast<unsigned char*>(slice),
                      bytes);
  });
}

template void SliceReader::read(std::size_t, std::size_t, float*);
template void SliceReader::read(std::size_t, std::size_t, double*);

Scan::Scan(const std::string& path, StoredAngles stored_angles) : data(path) {
  naming(path, [&] {
    Decoder& file = *data.state_->decoder;
    ScanParts parts = file.scan_parts();
    slice_axis = parts.slice_axis;
    if (parts.flats) flats.emplace(path, std::move(parts.flats));
    if (parts.darks) darks.emplace(path, std::move(parts.darks));
    if (stored_angles == StoredAngles::ignore) return;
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
