#include "cli/psf_maker.hpp"

#include <algorithm>
#include <cmath>

#include "cli/console.hpp"
#include "cli/pixel_sizes.hpp"
#include "io/limits.hpp"

namespace mlbpgd::cli {
namespace {

using PerAxis = std::array<double, max_rank>;

/// Fewer spots of one shape can be chance.
constexpr std::size_t fewest_witnesses = 5;

/// Such as "300 x 130 x 130".
std::string listed(const PerAxis& values, std::size_t rank, const char* pattern) {
  std::string text;
  for (std::size_t axis = 0; axis < rank; ++axis) {
    text += (axis == 0 ? "" : " x ") + (values[axis] > 0 ? format(pattern, values[axis]) : "?");
  }
  return text;
}

io::Extents extents_of(const Shape& shape) {
  io::Extents extents;
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) extents.push_back(shape[axis]);
  return extents;
}

template <class Visit>
void for_indices(const Shape& shape, Visit visit) {
  for (std::size_t i = 0; i < shape[0]; ++i) {
    for (std::size_t j = 0; j < shape[1]; ++j) {
      for (std::size_t k = 0; k < shape[2]; ++k) visit(Index{i, j, k});
    }
  }
}

View<float> middle_of(const View<float>& view, const Shape& shape) {
  Index origin{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    origin[axis] = view.shape()[axis] / 2 - shape[axis] / 2;
  }
  return view.crop(origin, shape);
}

void copy(const View<float>& from, const View<float>& to) {
  for_indices(from.shape(),
              [&](const Index& at) { to(at[0], at[1], at[2]) = from(at[0], at[1], at[2]); });
}

/// Without the margins that hold only zeros, and still centred. The extents are odd.
Shape occupied(const View<float>& psf) {
  Shape shape = psf.shape();
  for (std::size_t axis = 0; axis < max_rank; ++axis) shape[axis] = 1;
  for_indices(psf.shape(), [&](const Index& at) {
    for (std::size_t axis = 0; axis < max_rank && psf(at[0], at[1], at[2]) > 0; ++axis) {
      const std::size_t middle = psf.shape()[axis] / 2;
      const std::size_t distance = std::max(at[axis], middle) - std::min(at[axis], middle);
      shape[axis] = std::max(shape[axis], 2 * distance + 1);
    }
  });
  return shape;
}

std::string card(const std::string& key, const std::string& value) {
  return format("%-8s= %-70s", key.c_str(), value.c_str());
}

}  // namespace

PsfMaker::PsfMaker(io::Header channels, const std::vector<int>& size, const SolverFlags& flags,
                   Session& session)
    : joined_{std::move(channels), {}}, size_(size), flags_(flags), session_(session) {}

std::size_t PsfMaker::channel_count() const {
  return joined_.shape.empty() ? 1 : io::checked_size(joined_.shape);
}

std::string PsfMaker::label() const {
  return channel_count() == 1 ? "" : format("channel %zu: ", parts_.size() + 1);
}

Shape PsfMaker::given_size(std::size_t rank) const {
  if (size_.size() != rank) {
    throw UsageError(
        format("the size has %zu values, but the PSF has %zu axes", size_.size(), rank));
  }
  const Shape shape = Shape::of(size_);
  io::checked_size(extents_of(shape));
  return shape;
}

void PsfMaker::add_computed(const ChannelOptics& found, const Shape& frame) {
  const Optics& optics = found.optics;
  const std::size_t rank = optics.voxel[2] > 0 ? 3 : 2;
  for (const std::string& warning : found.warnings) session_.warn(label() + warning);
  const Result<Shape> shape = size_.empty() ? psf_shape(optics) : given_size(rank);
  if (!shape) throw InputError(label() + shape.message());
  Part part{*shape, {}};
  for (std::size_t axis = 0; axis < frame.rank() && size_.empty(); ++axis) {
    part.shape[axis] = std::min(part.shape[axis], 2 * frame[axis] - 1);
  }
  part.values.resize(part.shape.size());
  const Result<PsfSummary> summary =
      compute_psf<float>(optics, {part.values.data(), part.shape}, flags_.options.threads);
  if (!summary) throw InputError(label() + summary.message());

  const PerAxis& voxel = optics.voxel;
  const std::string step = listed(voxel, rank, "%.4g") + " nm";
  if (!std::equal(voxel.begin(), voxel.end(), summary->nyquist.begin(), std::less_equal<>())) {
    session_.warn(label() + "the image is undersampled: its voxel is " + step +
                  ", and these optics need at most " + listed(summary->nyquist, rank, "%.4g") +
                  " nm to keep their finest detail");
  }
  joined_.metadata.pixel_size = {voxel[rank - 1] / 1000, voxel[rank - 2] / 1000,
                                 rank == 3 ? voxel[0] / 1000 : 0, "micron"};
  add(std::move(part), *summary, "optics",
      "computed from the optics (" + describe(optics) + ", voxel " + step + ")");
}

Status PsfMaker::add_measured(View<const float> frame, const io::Metadata& metadata) {
  const int threads = flags_.options.threads;
  const Result<Shape> shape =
      size_.empty() ? psf_shape(frame, threads) : given_size(frame.shape().rank());
  if (!shape) return shape.status();
  std::vector<float> values(shape->size());
  const View<float> whole(values.data(), *shape);
  const Result<PsfSummary> summary = measure_psf(frame, whole, threads);
  if (!summary) return summary.status();
  Part part{size_.empty() ? occupied(whole) : *shape, {}};
  part.values.resize(part.shape.size());
  copy(middle_of(whole, part.shape), {part.values.data(), part.shape});

  if (parts_.empty()) joined_.metadata.pixel_size = metadata.pixel_size;
  const double arc_seconds = pixel_sizes(metadata, {}, "X").image[0];
  if (metadata.pixel_size.unit.empty() && arc_seconds > 0) {
    const double down = pixel_sizes(metadata, {}, "Y").image[0];
    joined_.metadata.fits_cards = {card("CDELT1", format("%.9E", arc_seconds / 3600)),
                                   card("CDELT2", format("%.9E", down / 3600))};
  }
  std::string left_out;
  const auto count = [&](const char* key, const char* words, std::size_t number) {
    session_.report().numbers[std::string("psf_left_out_") + key] += static_cast<double>(number);
    if (number > 0) left_out += format("%s%zu %s", left_out.empty() ? "" : ", ", number, words);
  };
  count("saturated", "saturated", summary->saturated);
  count("crowded", "crowded", summary->crowded);
  count("extended", "extended", summary->extended);
  count("cut_off", "cut off", summary->cut_off);
  count("hot_pixels", "hot pixels", summary->hot_pixels);
  if (summary->points < fewest_witnesses &&
      summary->points < summary->extended + summary->crowded) {
    session_.warn(label() +
                  "few of the spots in this image look like points; if those are small objects and "
                  "not stars or beads, the PSF is too wide");
  }
  session_.report().numbers["psf_points"] += static_cast<double>(summary->points);
  add(std::move(part), *summary, "points",
      format("measured from %zu point%s", summary->points, summary->points == 1 ? "" : "s") +
          (left_out.empty() ? "" : " (left out: " + left_out + ")"));
  return {};
}

void PsfMaker::add(Part part, const PsfSummary& summary, const std::string& source,
                   const std::string& origin) {
  const std::size_t rank = part.shape.rank();
  Report& report = session_.report();
  std::string& sources = report.words["psf_source"];
  sources += (sources.empty() ? "" : ",") + source;
  std::vector<double>& widths = report.lists["psf_fwhm"];
  widths.insert(widths.end(), summary.fwhm.begin(), summary.fwhm.begin() + rank);
  if (!flags_.quiet) {
    print_note(label() + "PSF " + origin + "; FWHM " + listed(summary.fwhm, rank, "%.2f") +
               " pixels");
  }
  parts_.push_back(std::move(part));
}

io::Image<float> PsfMaker::join() {
  Shape shape = parts_.front().shape;
  for (const Part& part : parts_) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      shape[axis] = std::max(shape[axis], part.shape[axis]);
    }
  }
  if (parts_.size() == 1) {
    joined_.values = std::move(parts_.front().values);
  } else {
    joined_.values.resize(parts_.size() * shape.size());
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      Part& part = parts_[i];
      copy({part.values.data(), part.shape},
           middle_of({&joined_.values[i * shape.size()], shape}, part.shape));
    }
  }
  for (const std::size_t extent : extents_of(shape)) {
    joined_.shape.push_back(extent);
    session_.report().lists["psf_shape"].push_back(static_cast<double>(extent));
  }
  joined_.metadata.axes += shape.rank() == 3 ? "ZYX" : "YX";
  return std::move(joined_);
}

}  // namespace mlbpgd::cli
