// A PSF from the points in an image: the checks, and the steps in their order.
#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "deconvolution/psf/neighbours.hpp"
#include "deconvolution/psf/widths.hpp"
#include "deconvolution/psf/wings.hpp"

namespace mlbpgd {
namespace detail {
namespace {

Status check_image(const void* data, const Shape& shape) {
  if (data == nullptr) return failure(Error::invalid_argument, "the image is missing");
  if (const Status status = check_shape("image", shape); !status) return status;
  const Shape volume = as_volume(shape);
  if (std::min(volume[1], volume[2]) > 2 * surroundings) return {};
  return failure(Error::invalid_argument,
                 "the image is %s; to show a point it needs at least %zu rows and columns",
                 text(shape).data(), 2 * surroundings + 1);
}

template <class T>
Result<Selection> find_points(const View<const T>& image, int threads, Scratch& scratch,
                              Field& field) {
  Status status = check_image(image.data(), image.shape());
  if (status) status = scratch.start(threads, image.size());
  if (!status) return status;
  const Result<Field> loaded = load_field(as_volume(image), scratch);
  if (!loaded) return loaded.status();
  field = *loaded;
  return select_points(field, scratch);
}

/// The centroid of what lies above half the maximum, from the middle.
PerAxis core_offset(const Combination& all, const Covariance& spot) {
  const View<const float> values(all.values, all.shape);
  const PerAxis middle = middle_of(all.shape);
  const Region core = box_around(middle, in_pixels(1, spot), all.shape);
  double sum = 0;
  PerAxis offset{};
  for_positions(core, [&](const Index& at) {
    const double excess = std::max(values(at[0], at[1], at[2]) - 0.5, 0.0);
    sum += excess;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      offset[axis] += excess * (static_cast<double>(at[axis]) - middle[axis]);
    }
  });
  for (double& along : offset) along = sum > 0 ? along / sum : 0;
  return offset;
}

/// A Gaussian places all points alike, but a lopsided PSF's tail pulls it off the core.
Status centre_on_core(const Field& field, const Selection& selection, Scratch& scratch) {
  const Aperture aperture(selection, field.values.shape(), {1, 1, 1});
  const Result<Stamps> stamps = cut_stamps(field, selection, aperture, scratch);
  if (!stamps) return stamps.status();
  const Result<Combination> all = combine(*stamps, selection.shape, scratch);
  if (!all) return all.status();
  const PerAxis offset = core_offset(*all, selection.shape);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    // For less, the Gaussian is the surer of the two.
    if (std::abs(offset[axis]) < 0.03 * fwhm_along(selection.shape, axis)) continue;
    for (std::size_t i = 0; i < selection.count; ++i)
      selection.points[i].centre[axis] += offset[axis];
  }
  return {};
}

Result<View<const float>> average_point(const Field& field, const Selection& selection,
                                        const Shape& wanted, Scratch& scratch,
                                        PsfSummary& summary) {
  if (const Status status = centre_on_core(field, selection, scratch); !status) return status;
  const Aperture aperture(selection, field.values.shape(), wanted);
  const Result<Stamps> stamps = cut_stamps(field, selection, aperture, scratch);
  if (!stamps) return stamps.status();
  mask_neighbours(selection, aperture, *stamps, scratch.team());
  const Result<Combination> all = combine(*stamps, selection.shape, scratch);
  if (!all) return all.status();
  summary.points = all->points;
  summary.crowded += stamps->count - all->points;
  return clean_wings(*all, selection.shape, scratch);
}

/// Crops or pads about the middle, and scales to sum 1.
template <class T>
Status write_centred(const View<const float>& point, const View<T>& psf, Index& brightest) {
  Index from{};
  Region shared{{}, psf.shape()};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t before = std::min(point.shape()[axis] / 2, psf.shape()[axis] / 2);
    from[axis] = point.shape()[axis] / 2 - before;
    shared.origin[axis] = psf.shape()[axis] / 2 - before;
    shared.shape[axis] =
        std::min(point.shape()[axis] - from[axis], psf.shape()[axis] - shared.origin[axis]);
  }
  const View<const float> source = point.crop(from, shared.shape);
  double sum = 0;
  float most = 0;
  for_elements(source, [&](const Index& at, float value) {
    sum += value;
    if (value <= most) return;
    most = value;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      brightest[axis] = shared.origin[axis] + at[axis];
    }
  });
  if (!(sum > 0 && sum < HUGE_VAL)) {
    return failure(Error::invalid_argument,
                   "no usable star or bead: those found do not stand out of their surroundings");
  }
  for_elements(psf, [](const Index& /*at*/, T& value) { value = 0; });
  for_elements(psf.crop(shared.origin, shared.shape), [&](const Index& at, T& value) {
    value = static_cast<T>(source(at[0], at[1], at[2]) / sum);
  });
  return {};
}

}  // namespace
}  // namespace detail

template <class T>
Result<Shape> psf_shape(View<const T> image, int threads) {
  using namespace detail;
  Scratch scratch;
  Field field;
  const Result<Selection> selection = find_points(image, threads, scratch, field);
  if (!selection) return selection.status();
  return with_rank(Aperture(*selection, field.values.shape()).box, image.shape().rank());
}

template <class T>
Result<PsfSummary> measure_psf(View<const T> image, View<T> psf, int threads) {
  using namespace detail;
  if (psf.empty()) return failure(Error::invalid_argument, "the PSF is missing");
  if (const Status status = check_shape("PSF", psf.shape()); !status) return status;
  const std::size_t rank = psf.shape().rank();
  if (!image.empty() && image.shape().rank() != rank) {
    return failure(Error::shape_mismatch, "the PSF has rank %zu (%s), but the image has rank %zu",
                   rank, text(psf.shape()).data(), image.shape().rank());
  }
  Scratch scratch;
  Field field;
  const Result<Selection> selection = find_points(image, threads, scratch, field);
  if (!selection) return selection.status();
  PsfSummary summary = selection->summary;
  const auto point = average_point(field, *selection, as_volume(psf.shape()), scratch, summary);
  if (!point) return point.status();
  Index brightest{};
  if (const Status status = write_centred(*point, as_volume(psf), brightest); !status)
    return status;
  summary.fwhm = half_maximum_widths<T>(psf, with_rank(brightest, rank));
  return summary;
}

#define INSTANTIATE(T)                                  \
  template Result<Shape> psf_shape(View<const T>, int); \
  template Result<PsfSummary> measure_psf(View<const T>, View<T>, int);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
