#include "cli/sinograms.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "cli/console.hpp"
#include "cli/precisions.hpp"

namespace mlbpgd::cli {
namespace {

io::Extents three_axes(io::Extents shape) {
  shape.insert(shape.begin(), 3 - shape.size(), 1);
  return shape;
}

std::string text_of(const io::Extents& shape) {
  std::string text;
  for (const std::size_t extent : shape) text += (text.empty() ? "" : "x") + std::to_string(extent);
  return text;
}

bool is_given(const ValueOrFile& field) { return field.value || !field.file.empty(); }

}  // namespace

io::ScanParts parts_to_read(const SinogramFiles& files, const ScanFlags& geometry) {
  return {!geometry.arc && geometry.angles_file.empty(), !is_given(files.flat),
          !is_given(files.dark)};
}

Stack::Stack(io::SliceReader reader, std::size_t slice_axis)
    : reader_(std::move(reader)), shape_(three_axes(reader_.shape())), axis_(slice_axis) {}

Stack open_images(const std::string& role, const std::string& path, const Shape& shape,
                  std::optional<std::size_t> slices) {
  io::SliceReader reader(path);
  const std::string found = text_of(reader.shape());
  Stack stack(std::move(reader), 0);
  const bool enough = !slices || stack.slices() == 1 || stack.slices() == slices;
  if (shape.rank() == 0 || (stack.table_shape() == shape && enough)) return stack;
  throw InputError(format("the %s %s is %s; it must be %zux%zu%s", role.c_str(), path.c_str(),
                          found.c_str(), shape[0], shape[1],
                          slices > 1 ? format(", or %zu of those", *slices).c_str() : ""));
}

Sinograms::Sinograms(const SinogramFiles& files, const ScanFlags& geometry)
    : files_(files), geometry_(geometry) {
  if (geometry.arc && !geometry.angles_file.empty()) {
    throw UsageError("give --angles or --arc, not both");
  }
  io::Scan file(files.data, parts_to_read(files, geometry));
  angle_source = file.angle_source;
  pixel_size = file.data.header().metadata.pixel_size;
  warnings = file.data.header().warnings;
  take_angles(file);

  const io::Extents stored = file.data.shape();
  is_stack_ = stored.size() == 3;
  const std::size_t axis = choose_slice_axis(file);
  if (axis == 0) pixel_size.y = pixel_size.z;
  data_.emplace(std::move(file.data), axis);
  if (geometry.arc) angles_ = geometry.arc_angles(shape()[0]);
  if (angles_.size() != shape()[0]) {
    throw InputError(
        format("%s is %s, which is %zu views of %zu detectors, but there are %zu angles%s",
               files.data.c_str(), text_of(stored).c_str(), shape()[0], shape()[1], angles_.size(),
               angles_.size() == shape()[1]
                   ? format("; its transpose, %zux%zu, would fit", shape()[1], shape()[0]).c_str()
                   : ""));
  }
  const bool was_guessed = geometry.arc && is_stack_ && !files.slice_axis && !file.slice_axis;
  if (was_guessed && axis == 0 && shape()[0] < slices() && 4 * shape()[0] < shape()[1]) {
    warnings.push_back(
        format("%s is taken for %zu sinograms of only %zu views; if its pages are projections, "
               "give --layout projections",
               files.data.c_str(), slices(), shape()[0]));
  }
  views_before_flats_ = file.views_before_flats;
  if (!files.flat.value) flat_ = open_field(files.flat.file, std::move(file.flats), axis);
  if (!files.dark.value) dark_ = open_field(files.dark.file, std::move(file.darks), axis);
  if (!holds_counts() && is_given(files.dark)) throw UsageError("--dark needs --flat");
}

void Sinograms::take_angles(const io::Scan& file) {
  angles_ = geometry_.listed_angles(warnings);
  if (geometry_.arc || !geometry_.angles_file.empty()) return;
  if (file.angles.empty()) {
    throw UsageError(files_.data + " holds no angles; give --angles or --arc");
  }
  angles_ = file.angles;
  job::Notes notes;
  const bool radians =
      geometry_.radians || file.angle_unit == io::AngleUnit::radians ||
      (file.angle_unit == io::AngleUnit::unstated && job::takes_for_radians(angles_, notes));
  warnings.insert(warnings.end(), notes.warnings.begin(), notes.warnings.end());
  if (!radians) std::transform(angles_.begin(), angles_.end(), angles_.begin(), to_radians);
}

std::size_t Sinograms::choose_slice_axis(const io::Scan& file) const {
  if (!is_stack_) return 0;
  if (files_.slice_axis) return *files_.slice_axis;
  if (file.slice_axis) return *file.slice_axis;
  const io::Extents& shape = file.data.shape();
  if (geometry_.cone) return angles_.size() == shape[1] && angles_.size() != shape[0] ? 0 : 1;
  if (geometry_.arc) return shape[1] == 1 ? 1 : 0;
  return angles_.size() == shape[0] && angles_.size() != shape[1] ? 1 : 0;
}

std::optional<Stack> Sinograms::open_field(const std::string& path,
                                           std::optional<io::SliceReader> stored,
                                           std::size_t slice_axis) const {
  if (!path.empty()) stored.emplace(path);
  if (!stored) return {};
  const io::Extents given = stored->shape();
  // For a stack, two axes are one picture: a row for each slice. For one sinogram they are frames.
  std::size_t axis = given.size() == 3 ? slice_axis : slices() > 1 ? 1 : 0;
  const io::Extents extents = three_axes(given);
  if (extents[axis] != slices() && extents[1 - axis] == slices()) axis = 1 - axis;
  const bool shared = extents[0] * extents[1] == 1;
  if (extents[2] != shape()[1] || (extents[axis] != slices() && !shared)) {
    throw InputError(format(
        "the flat or dark field %s is %s, but the scan has %zu slices of %zu "
        "detectors%s",
        (path.empty() ? "in " + files_.data : path).c_str(), text_of(given).c_str(), slices(),
        shape()[1], is_stack_ && !files_.slice_axis ? "; --layout says what its pages are" : ""));
  }
  return Stack(std::move(*stored), axis);
}

job::Volume Sinograms::volume() const {
  job::Volume volume{};
  volume.slices = slices();
  volume.first_center = geometry_.center.value_or(
      geometry_.find_center ? NAN : static_cast<double>(shape()[1] - 1) / 2);
  volume.last_center = geometry_.last_center.value_or(volume.first_center);
  return volume;
}

Shape Sinograms::image_shape(const job::Volume& volume) const {
  Scan about_axis = scan();
  if (!std::isnan(volume.first_center))
    about_axis.center = (volume.first_center + volume.last_center) / 2;
  return geometry_.image_shape(about_axis);
}

void Sinograms::refuse_blank_views(bool has_mask) {
  if (data_->header().fill) {
    unseen_views_.resize(shape()[0]);
    std::iota(unseen_views_.begin(), unseen_views_.end(), 0);
  } else if (slices() > 1 && !holds_counts() && !has_mask) {
    // Here zeros were written, and a simulated object may leave the beam; but a scan that was
    // stopped ends in them. Counts of zero are masked anyway.
    unseen_views_ = {shape()[0] - 1};
  }
}

/// A view is read whole only if it is blank in a slice that others are not blank in.
template <class T>
void Sinograms::check_views(const std::vector<T>& sinogram) {
  const auto is_blank = [fill = data_->header().fill.value_or(0)](const T* values,
                                                                  std::size_t count) {
    return std::all_of(values, values + count,
                       [&](T value) { return value == 0 || value == fill; });
  };
  if (unseen_views_.empty() || is_blank(sinogram.data(), sinogram.size())) return;
  for (const std::size_t view : unseen_views_) {
    if (!is_blank(&sinogram[view * shape()[1]], shape()[1])) continue;
    if (const std::vector<T> whole = data_->read_across<T>(view);
        is_blank(whole.data(), whole.size())) {
      throw InputError(format(
          "%s: view %zu of %zu, counted from 0, is blank, as a frame that was never written is; "
          "take missing views out of the scan, or fill them with NaN",
          files_.data.c_str(), view, shape()[0]));
    }
  }
  unseen_views_.clear();
}

template <class T>
RawSlab<T> Sinograms::read(std::size_t first, std::size_t end, const RawSlab<T>& at_hand) {
  RawSlab<T> slab;
  for (std::size_t slice = first; slice < end; ++slice) {
    if (const std::size_t index = at_hand.empty() ? 0 : slice - at_hand[0]->slice;
        index < at_hand.size()) {
      slab.push_back(at_hand[index]);
      continue;
    }
    RawSinogram<T> raw{slice, {}, {}, {}};
    data_->read(slice, raw.values);
    check_views(raw.values);
    const auto read_field = [&](const ValueOrFile& given, std::optional<Stack>& stored,
                                std::vector<T>& frames) {
      if (given.value) frames.assign(shape()[1], static_cast<T>(*given.value));
      if (stored) stored->read(slice, frames);
    };
    read_field(files_.flat, flat_, raw.flat);
    read_field(files_.dark, dark_, raw.dark);
    slab.push_back(std::make_shared<const RawSinogram<T>>(std::move(raw)));
  }
  return slab;
}

template <class T>
std::size_t Sinograms::line_integrals(const RawSinogram<T>& raw, const View<T>& sinogram) const {
  if (raw.flat.empty()) {
    std::copy(raw.values.begin(), raw.values.end(), sinogram.data());
    return 0;
  }
  const auto frames_of = [width = shape()[1]](const std::vector<T>& field) {
    return field.empty() ? View<const T>()
                         : View<const T>(field.data(), {field.size() / width, width});
  };
  const std::vector<std::size_t>& places = views_before_flats_;
  const Result<std::size_t> masked = mlbpgd::line_integrals<T>(
      frames_of(raw.values), frames_of(raw.flat),
      {places.empty() ? nullptr : places.data(), {places.size()}}, frames_of(raw.dark), sinogram);
  if (!masked) throw InputError(masked.message());
  return *masked;
}

#define INSTANTIATE(T)                                                              \
  template RawSlab<T> Sinograms::read(std::size_t, std::size_t, const RawSlab<T>&); \
  template std::size_t Sinograms::line_integrals(const RawSinogram<T>&, const View<T>&) const;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
