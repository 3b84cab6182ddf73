#include "cli/psf_maker.hpp"

#include <algorithm>
#include <cmath>

#include "cli/console.hpp"
#include "cli/pixel_sizes.hpp"
#include "io/limits.hpp"
#include "job/gaussian_psf.hpp"
#include "job/psf_notes.hpp"

namespace mlbpgd::cli {
namespace {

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

/// Widens `shape` to hold all but the PSF's margins of zeros, still centred. The extents are odd.
void hold_light(const View<float>& psf, Shape& shape) {
  for_indices(psf.shape(), [&](const Index& at) {
    for (std::size_t axis = 0; axis < max_rank && psf(at[0], at[1], at[2]) > 0; ++axis) {
      const std::size_t middle = psf.shape()[axis] / 2;
      const std::size_t distance = std::max(at[axis], middle) - std::min(at[axis], middle);
      shape[axis] = std::max(shape[axis], 2 * distance + 1);
    }
  });
}

std::string card(const std::string& key, const std::string& value) {
  return format("%-8s= %-70s", key.c_str(), value.c_str());
}

}  // namespace

View<float> PsfMaker::Part::all() {
  Shape listed = shape;
  listed[0] *= values.size() / shape.size();
  return {values.data(), listed};
}

PsfMaker::PsfMaker(io::Header channels, const std::vector<int>& size, const Shape& grid,
                   const SolverFlags& flags, Session& session)
    : joined_{std::move(channels), {}},
      size_(size),
      grid_(grid),
      flags_(flags),
      session_(session) {}

std::size_t PsfMaker::channel_count() const {
  return joined_.shape.empty() ? 1 : io::checked_size(joined_.shape);
}

std::string PsfMaker::label() const {
  return channel_count() == 1 ? "" : format("channel %zu: ", parts_.size() + 1);
}

Result<PsfMaker::Part> PsfMaker::make_room(std::size_t rank,
                                           FunctionRef<Result<Shape>()> choose) const {
  if (!size_.empty() && size_.size() != rank) {
    throw UsageError(
        format("the size has %zu values, but the PSF has %zu axes", size_.size(), rank));
  }
  Result<Shape> shape = size_.empty() ? choose() : Shape::of(size_);
  if (!shape) return shape.status();
  if (size_.empty()) (*shape)[0] /= cells();
  io::Extents extents = extents_of(*shape);
  extents.push_back(cells());
  io::checked_size(extents);
  return Part(*shape, cells());
}

void PsfMaker::add_computed(const ChannelOptics& found, const Shape& frame) {
  Optics optics = found.optics;
  optics.stack = frame;
  optics.grid = grid_;
  const std::size_t rank = optics.voxel[2] > 0 ? 3 : 2;
  for (const std::string& warning : found.warnings) session_.warn(label() + warning);
  Result<Part> part = make_room(rank, [&] { return psf_shape(optics); });
  if (!part) throw InputError(label() + part.message());
  const Result<PsfSummary> summary = compute_psf(optics, part->all(), flags_.options.threads);
  if (!summary) throw InputError(label() + summary.message());

  const auto& voxel = optics.voxel;
  joined_.metadata.pixel_size = {voxel[rank - 1] / 1000, voxel[rank - 2] / 1000,
                                 rank == 3 ? voxel[0] / 1000 : 0, "micron"};
  add(std::move(*part), *summary, job::computed_psf_notes(optics, *summary), "optics",
      "computed from the optics (" + describe(optics) + ", voxel " +
          job::listed(voxel, rank, "%.4g") + " nm)");
}

Status PsfMaker::add_measured(View<const float> frame, const io::Metadata& metadata) {
  const int threads = flags_.options.threads;
  const std::size_t rank = frame.shape().rank();
  Result<Part> whole = make_room(rank, [&] { return psf_shape(frame, grid_, threads); });
  if (!whole) return whole.status();
  const Result<PsfSummary> summary = measure_psf(frame, grid_, whole->all(), threads);
  if (!summary) return summary.status();
  Shape lit = size_.empty() ? Shape::of(io::Extents(rank, 1)) : whole->shape;
  for (std::size_t cell = 0; cell < cells() && size_.empty(); ++cell)
    hold_light((*whole)[cell], lit);
  Part part(lit, cells());
  for (std::size_t cell = 0; cell < cells(); ++cell)
    copy(middle_of((*whole)[cell], lit), part[cell]);

  if (parts_.empty()) joined_.metadata.pixel_size = metadata.pixel_size;
  const double arc_seconds = pixel_sizes(metadata, {}, "X").image[0];
  if (metadata.pixel_size.unit.empty() && arc_seconds > 0) {
    const double down = pixel_sizes(metadata, {}, "Y").image[0];
    joined_.metadata.fits_cards = {card("CDELT1", format("%.9E", arc_seconds / 3600)),
                                   card("CDELT2", format("%.9E", down / 3600))};
  }
  std::string left_out;
  for (const auto& [words, number] : {std::pair{"saturated", summary->saturated},
                                      {"crowded", summary->crowded},
                                      {"extended", summary->extended},
                                      {"cut off", summary->cut_off},
                                      {"hot pixels", summary->hot_pixels}}) {
    if (number > 0) left_out += format("%s%zu %s", left_out.empty() ? "" : ", ", number, words);
  }
  add(std::move(part), *summary, job::measured_psf_notes(*summary, rank, cells()), "points",
      format("measured from %zu point%s", summary->points, summary->points == 1 ? "" : "s") +
          (left_out.empty() ? "" : " (left out: " + left_out + ")"));
  return {};
}

Status PsfMaker::add_gaussian(View<const float> frame) {
  const Result<PsfSummary> summary = measure_gaussian(frame);
  if (!summary) return summary.status();
  const std::size_t rank = frame.shape().rank();
  const std::vector<double> sigmas(summary->sigma.begin(), summary->sigma.begin() + rank);
  Part part(Shape::of(job::gaussian_shape(sigmas)), 1);
  part.values = job::gaussian_values<float>(sigmas);
  add(std::move(part), *summary, job::gaussian_psf_notes(*summary, rank), "spectrum",
      "taken for a Gaussian with sigma " + job::listed(summary->sigma, rank, "%.2f") +
          ", give or take " + job::listed(summary->sigma_error, rank, "%.2f"));
  return {};
}

void PsfMaker::add(Part part, const PsfSummary& summary, const job::Notes& notes,
                   const std::string& source, const std::string& origin) {
  Report& report = session_.report();
  std::string& sources = report.words["psf_source"];
  sources += (sources.empty() ? "" : ",") + source;
  for (const auto& [key, number] : notes.numbers) report.numbers[key] += number;
  for (const auto& [key, list] : notes.lists)
    report.lists[key].insert(report.lists[key].end(), list.begin(), list.end());
  for (const std::string& warning : notes.warnings) session_.warn(label() + warning);
  if (!flags_.quiet) {
    print_note(label() + (cells() > 1 ? format("%zu PSFs ", cells()) : "PSF ") + origin +
               "; FWHM " + job::listed(summary.fwhm, part.shape.rank(), "%.2f") + " pixels");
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
    joined_.values.resize(cells() * parts_.size() * shape.size());
    for (std::size_t i = 0; i < cells() * parts_.size(); ++i) {
      Part& part = parts_[i % parts_.size()];
      copy(part[i / parts_.size()],
           middle_of({&joined_.values[i * shape.size()], shape}, part.shape));
    }
  }
  // Formats have no axis of cells, and one of time is not taken for depth.
  if (grid_.rank() > 0) {
    joined_.shape.insert(joined_.shape.begin(), cells());
    joined_.metadata.axes.insert(0, "T");
  }
  for (const std::size_t extent : extents_of(shape)) {
    joined_.shape.push_back(extent);
    session_.report().lists["psf_shape"].push_back(static_cast<double>(extent));
  }
  joined_.metadata.axes += std::string("ZYX").substr(max_rank - shape.rank());
  return std::move(joined_);
}

}  // namespace mlbpgd::cli
