// A PSF from the points in an image: the checks, and the steps in their order.
#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "deconvolution/psf/neighbours.hpp"
#include "deconvolution/psf/widths.hpp"
#include "deconvolution/psf/wings.hpp"
#include "operators/convolution/psf_set.hpp"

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

/// The points of an image, for each cell of a grid over it.
class PointSurvey {
 public:
  template <class T>
  Status begin(const View<const T>& image, const Shape& grid, int threads) {
    Status status = check_image(image.data(), image.shape());
    if (status) status = check_grid(grid, image.shape());
    if (status) status = scratch_.start(threads, image.size());
    if (!status) return status;
    threads_ = threads;
    cells_ = as_volume(grid);
    const Result<Field> loaded = load_field(as_volume(image), scratch_);
    if (!loaded) return loaded.status();
    field_ = *loaded;
    const Result<Census> census = take_census(field_, count() > 1, scratch_);
    if (!census) return census.status();
    census_ = *census;
    return {};
  }

  const Field& field() const { return field_; }
  std::size_t count() const { return cells_.size(); }

  /// visit(cell, its points, room for its work) until one fails. Call it once.
  Result<PsfSummary> for_cells(FunctionRef<Status(std::size_t, const Selection&, Scratch&)> visit) {
    const Shape& image = field_.values.shape();
    const ShapeTrend trend(census_.spots, census_.shape, image);
    PsfSummary summary = census_.left_out;
    const double variation = trend.variation();
    summary.extended += census_.spots.count - trend.points().count;
    summary.points = trend.points().count;
    for (std::size_t cell = 0; cell < count(); ++cell) {
      PerAxis centre{};
      double reach = 0;
      for (std::size_t axis = max_rank, rest = cell; axis-- > 0; rest /= cells_[axis]) {
        const double side = 1 / static_cast<double>(cells_[axis]);
        centre[axis] = (static_cast<double>(rest % cells_[axis]) + 0.5) * side *
                           static_cast<double>(image[axis]) -
                       0.5;
        if (image[axis] > 1) reach = std::hypot(reach, side / 2);
      }
      Scratch own;
      Status status = own.start(threads_, image.size());
      if (!status) return status;
      const Result<Selection> selection =
          count() == 1 ? select_points(census_) : select_near(census_, trend, centre, reach, own);
      if (!selection) return selection.status();
      if (count() == 1) summary = selection->summary;
      if (status = visit(cell, *selection, own); !status) return status;
    }
    summary.variation = variation;
    return summary;
  }

 private:
  Scratch scratch_;
  int threads_ = 0;
  Shape cells_;
  Field field_;
  Census census_;
};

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
Result<Shape> psf_shape(View<const T> image, const Shape& grid, int threads) {
  using namespace detail;
  PointSurvey survey;
  if (const Status status = survey.begin(image, grid, threads); !status) return status;
  Shape largest{1, 1, 1};
  const Result<PsfSummary> summary =
      survey.for_cells([&](std::size_t /*cell*/, const Selection& selection, Scratch& /*scratch*/) {
        const Shape box = Aperture(selection, survey.field().values.shape()).box;
        for (std::size_t axis = 0; axis < max_rank; ++axis)
          largest[axis] = std::max(largest[axis], box[axis]);
        return Status();
      });
  if (!summary) return summary.status();
  Shape shape = with_rank(largest, image.shape().rank());
  shape[0] *= survey.count();
  return shape;
}

template <class T>
Result<PsfSummary> measure_psf(View<const T> image, const Shape& grid, View<T> psfs, int threads) {
  using namespace detail;
  if (psfs.empty()) return failure(Error::invalid_argument, "the PSF is missing");
  if (const Status status = check_shape("PSF", psfs.shape()); !status) return status;
  const std::size_t rank = psfs.shape().rank();
  if (!image.empty() && image.shape().rank() != rank) {
    return failure(Error::shape_mismatch, "the PSF has rank %zu (%s), but the image has rank %zu",
                   rank, text(psfs.shape()).data(), image.shape().rank());
  }
  PointSurvey survey;
  Status status = survey.begin(image, grid, threads);
  if (status) status = check_listed(psfs.shape(), grid);
  if (!status) return status;
  PsfSummary middle;
  const auto measure_cell = [&](std::size_t cell, const Selection& selection, Scratch& scratch) {
    const View<T> psf = psf_of_cell(psfs, survey.count(), cell);
    Shape wanted = as_volume(psf.shape());
    // The room that a blurred cell needs would add only noise to a sharp one.
    const Shape needed = Aperture(selection, survey.field().values.shape()).box;
    for (std::size_t axis = 0; axis < max_rank && survey.count() > 1; ++axis)
      wanted[axis] = std::min(wanted[axis], needed[axis]);
    PsfSummary own = selection.summary;
    const auto point = average_point(survey.field(), selection, wanted, scratch, own);
    if (!point) return point.status();
    Index brightest{};
    const Status written = write_centred(*point, as_volume(psf), brightest);
    if (!written || cell != survey.count() / 2) return written;
    middle = own;
    middle.fwhm = half_maximum_widths<T>(psf, with_rank(brightest, rank));
    return written;
  };
  const Result<PsfSummary> all = survey.for_cells(measure_cell);
  if (!all) return all;
  PsfSummary summary = survey.count() == 1 ? middle : *all;
  summary.fwhm = middle.fwhm;
  summary.variation = all->variation;
  return summary;
}

template <class T>
Result<Shape> psf_shape(View<const T> image, int threads) {
  return psf_shape(image, Shape(), threads);
}

template <class T>
Result<PsfSummary> measure_psf(View<const T> image, View<T> psf, int threads) {
  return measure_psf(image, Shape(), psf, threads);
}

#define INSTANTIATE(T)                                                  \
  template Result<Shape> psf_shape(View<const T>, int);                 \
  template Result<Shape> psf_shape(View<const T>, const Shape&, int);   \
  template Result<PsfSummary> measure_psf(View<const T>, View<T>, int); \
  template Result<PsfSummary> measure_psf(View<const T>, const Shape&, View<T>, int);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
