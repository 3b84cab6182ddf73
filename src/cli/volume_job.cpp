#include "cli/volume_job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "capi/convert.hpp"
#include "cli/console.hpp"
#include "cli/ordered_work.hpp"
#include "cli/precisions.hpp"
#include "mlbpgd/projector.hpp"
#include "tomography/scan_access.hpp"

namespace mlbpgd::cli {
namespace {

/// Beyond this much workspace, threads share slabs instead; but two may have a slice each.
constexpr auto bytes_for_slice_workers =
    static_cast<std::size_t>(std::min<std::uint64_t>(std::uint64_t{4} << 30, SIZE_MAX / 4));

/// Pages `first` up to `end` of an array of them; one page has two axes.
template <class Values>
auto pages_of(Values& values, const Shape& page, std::size_t first, std::size_t end) {
  return View(values.empty() ? nullptr : values.data() + first * page.size(),
              end - first > 1 ? Shape{end - first, page[0], page[1]} : page);
}

void require(const Status& status) {
  if (!status) throw InputError(status.message());
}

}  // namespace

template <class T>
VolumeJob<T>::VolumeJob(Setup given, Sinograms& sinograms, Session& session)
    : setup(std::move(given)), sinograms_(sinograms), session_(session) {
  survey();
}

template <class T>
void VolumeJob<T>::prepare() {
  const job::Slab first = job::slab_at(setup.volume, setup.from);
  std::size_t slabs = 0;
  for (std::size_t slice = setup.from; slice < setup.from + setup.count; ++slabs)
    slice = job::slab_at(setup.volume, slice).kept_end;
  const std::size_t bytes =
      workspace_bytes(setup.problem, setup.options) * (first.end - first.first);
  workers_.clear();
  workers_.resize(share_out(setup.options, slabs,
                            std::max<std::size_t>(bytes_for_slice_workers / (bytes + 1),
                                                  setup.volume.linked != 0 ? 1 : 2)));
  const Solver<T>& solver = solver_for(first, {}, workers_.front());
  session_.warn(split(solver.warning(), '\n'));
}

template <class T>
template <class Work>
auto VolumeJob<T>::sample(const job::ScanSurvey& survey, Work work) {
  const std::vector<std::size_t>& slices = survey.slices();
  std::vector<Part> slots(OrderedWork::slots_for(workers_.size()));
  std::vector<decltype(work(slots[0], workers_[0]))> answers(slices.size());
  OrderedWork each;
  each.load = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    const std::size_t first = slices[part];
    const std::size_t end = first + (survey.question() == job::Question::likeness ? 2 : 1);
    load(survey.question() == job::Question::weight ? job::slab_of_one(setup.volume, first)
                                                    : job::Slab{first, end, first, end, first, end},
         slots[slot]);
  };
  each.solve = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    answers[part] = work(slots[slot], workers_[worker]);
  };
  each.finish = [](std::size_t /*part*/, std::size_t /*slot*/, std::size_t /*worker*/) {};
  each.should_stop = [] { return false; };
  each.run(slices.size(), workers_.size());
  return answers;
}

template <class T>
void VolumeJob<T>::survey() {
  const Options given = setup.options;
  // Only the weight is taken from filtered rays.
  const double paganin = setup.volume.paganin;
  Tomography<T>& problem = setup.problem;
  const Shape page = sinograms_.shape();
  problem.shape = sinograms_.image_shape(setup.volume);
  job::ScanSurvey survey(setup.volume, problem, given);
  workers_.resize(share_out(setup.options, setup.volume.slices, 4));
  for (job::Question question{}; question != job::Question::none;) {
    question = survey.question();
    setup.volume = survey.volume();
    problem.shape = sinograms_.image_shape(setup.volume);
    setup.volume.paganin = question < job::Question::weight ? 0 : paganin;
    if (question == job::Question::matter) {
      survey.answer(sample(
          survey, [&](Part& part, Worker&) { return job::matter_in(line_integrals(part)); }));
    } else if (question == job::Question::center) {
      const std::vector<std::pair<double, Status>> found = sample(survey, [&](Part& part, Worker&) {
        const Result<double> center = find_center(problem.scan, line_integrals(part));
        return std::pair<double, Status>(center ? *center : NAN, center.status());
      });
      std::vector<double> centers;
      centers.reserve(found.size());
      for (const auto& [center, status] : found) centers.push_back(center);
      if (std::all_of(centers.begin(), centers.end(), [](double c) { return std::isnan(c); }))
        throw InputError(sinograms_.path() + ": " + found.back().second.message());
      survey.answer(centers);
    } else if (question == job::Question::likeness) {
      survey.answer(sample(survey, [&](Part& part, Worker&) {
        line_integrals(part);
        return job::likeness_to_next<T>(problem.scan, pages_of(part.rays, page, 0, 1),
                                        pages_of(part.rays, page, 1, 2));
      }));
    } else if (question == job::Question::weight) {
      survey.answer(sample(survey, [&](Part& part, Worker& worker) {
        const View<const T> rays = line_integrals(part);
        return capi::to_c(solver_for(part.slab, part, worker).examine(rays));
      }));
    }
  }
  setup.options = given;
}

template <class T>
void VolumeJob<T>::load(const job::Slab& slab, Part& into) {
  into.slab = slab;
  into.raw = sinograms_.read<T>(slab.read_first, slab.read_end, latest_);
  const std::size_t shared = std::min(2 * (slab.read_end - slab.kept_end), into.raw.size());
  latest_.assign(into.raw.end() - static_cast<std::ptrdiff_t>(shared), into.raw.end());
  into.mask.clear();
  std::vector<T> page;
  for (std::size_t slice = slab.read_first; setup.masks && slice < slab.read_end; ++slice) {
    setup.masks->read(slice, page);
    for (const T bad : page) into.mask.push_back(bad != 0);
  }
}

template <class T>
View<const T> VolumeJob<T>::line_integrals(Part& part) const {
  const Shape page = sinograms_.shape();
  const std::size_t count = part.raw.size();
  part.rays.resize(count * page.size());
  part.unlit.clear();
  for (std::size_t i = 0; i < count; ++i)
    part.unlit.push_back(
        sinograms_.line_integrals(*part.raw[i], pages_of(part.rays, page, i, i + 1)));
  part.raw.clear();
  if (setup.volume.paganin > 0) {
    for (std::size_t i = 0; i < part.mask.size(); ++i) {
      if (part.mask[i] != 0) part.rays[i] = NAN;
    }
    require(retrieve_phase(pages_of(part.rays, page, 0, count), setup.volume.paganin));
  }
  const job::Slab& slab = part.slab;
  return pages_of(part.rays, page, slab.first - slab.read_first, slab.end - slab.read_first);
}

template <class T>
Solver<T>& VolumeJob<T>::solver_for(const job::Slab& slab, const Part& part, Worker& worker) const {
  const std::size_t slices = slab.end - slab.first;
  const double center = job::center_at(setup.volume, slab.first);
  const Shape page = sinograms_.shape();
  if (!worker.solver || slices != worker.slices || center != worker.center) {
    worker.solver.reset();
    worker.mask.resize(setup.masks ? slices * page.size() : 0);
    Tomography<T> problem = setup.problem;
    problem.mask = pages_of(worker.mask, page, 0, slices);
    const auto room = [&](std::size_t bytes) {
      if (setup.volume.linked == 0) return Workspace{};
      if (bytes > worker.bytes) {
        worker.workspace.reset();
        // The first slab lacks a halo.
        worker.bytes = bytes + bytes / 4;
        worker.workspace = io::allocate_bytes(worker.bytes);
        io::prefer_huge_pages(worker.workspace.get(), worker.bytes);
      }
      return Workspace{worker.workspace.get(), worker.bytes};
    };
    Result<Solver<T>> planned = job::plan_slab(problem, setup.options, setup.volume, slab, room);
    require(planned.status());
    worker.solver = std::move(*planned);
    worker.slices = slices;
    worker.center = center;
  }
  if (!part.mask.empty()) {
    std::copy_n(&part.mask[(slab.first - part.slab.read_first) * page.size()], worker.mask.size(),
                worker.mask.data());
  }
  return *worker.solver;
}

template <class T>
void VolumeJob<T>::solve(Part& part, Worker& worker, const JobOutput<T>& output) {
  const job::Slab& slab = part.slab;
  const std::size_t solved = slab.end - slab.first;
  const View<const T> rays = line_integrals(part);
  Solver<T>& solver = solver_for(slab, part, worker);
  part.trace.clear();
  const auto on_progress = [&](const Progress<T>& progress) {
    return session_.follow(progress, workers_.size() == 1 && solved == 1 ? nullptr : &part.trace);
  };
  part.pixels.resize(solved * setup.problem.shape.size());
  const View<T> image = pages_of(part.pixels, setup.problem.shape, 0, solved);
  require(solver.solve_from(setup.starts ? image : View<T>(), rays, image, on_progress).status);
  for (Session::Step& step : part.trace) {
    step.objective /= static_cast<double>(solved);
    step.seconds /= static_cast<double>(slab.kept_end - slab.kept_first);
  }
  part.warning = solver.warning();
  part.levels = solver.levels();
  part.summaries.clear();
  part.preview.reset();
  for (std::size_t slice = slab.kept_first; slice < slab.kept_end; ++slice) {
    part.summaries.push_back(job::summary_of_slice(detail::plan_of(solver), slab, slice));
    if (slice >= setup.from && slice < setup.from + setup.count &&
        output.previews(slice - setup.from))
      part.preview = preview_of(slice, part);
  }
}

template <class T>
Preview VolumeJob<T>::preview_of(std::size_t slice, const Part& part) const {
  const job::Slab& slab = part.slab;
  const Shape page = sinograms_.shape();
  const View<const T> measured =
      pages_of(part.rays, page, slice - slab.read_first, slice + 1 - slab.read_first);
  const View<const T> image =
      pages_of(part.pixels, setup.problem.shape, slice - slab.first, slice + 1 - slab.first);
  Worker alone;
  std::vector<T> mended(page.size());
  require(detail::mend_sinogram<T>(
      detail::plan_of(solver_for(job::slab_of_one(setup.volume, slice), part, alone)), measured,
      {mended.data(), page}));

  Projection<T> projection(setup.problem.shape, setup.problem.scan);
  projection.scan.center = alone.center;
  Result<Projector<T>> projector = plan(projection, setup.options);
  require(projector.status());
  std::vector<T> fitted(page.size());
  projector->forward(image, {fitted.data(), page});
  // What the repairs have taken off is part of the fit.
  for (std::size_t ray = 0; ray < fitted.size(); ++ray)
    fitted[ray] += measured.data()[ray] - mended[ray];

  Preview shown{Panel::of(measured), Panel::of(image), Panel::of<T>({fitted.data(), page})};
  shown.is_scan = true;
  const Repairs& repairs = part.summaries.back().repairs;
  shown.has_surroundings = repairs.outside_matter || repairs.signed_image;
  if (sinograms_.is_stack())
    shown.place = format("slice %zu of %zu", slice + 1, sinograms_.slices());
  return shown;
}

template <class T>
void VolumeJob<T>::account(const PartRecord& record, const Session::Trace& trace) {
  session_.add(record.summary, trace);
  unlit += record.unlit;
  if (record.summary.method)
    session_.report().words["method"] =
        method_names[static_cast<std::size_t>(*record.summary.method)];
}

template <class T>
std::size_t VolumeJob<T>::run(JobOutput<T>& output) {
  for (const PartRecord& record : output.earlier()) account(record, {});
  const std::size_t end = setup.from + setup.count;
  std::size_t next = setup.from + output.earlier().size();
  std::vector<job::Slab> slabs;
  for (std::size_t slice = next; slice < end; slice = slabs.back().kept_end)
    slabs.push_back(job::slab_at(setup.volume, slice));

  const Shape& plane = setup.problem.shape;
  std::vector<Part> slots(OrderedWork::slots_for(workers_.size()));
  OrderedWork work;
  work.load = [&](std::size_t index, std::size_t slot, std::size_t /*worker*/) {
    Part& part = slots[slot];
    load(slabs[index], part);
    part.pixels.clear();
    std::vector<T> start;
    // A slice beside the range starts as the nearest one within it.
    for (std::size_t slice = part.slab.first; setup.starts && slice < part.slab.end; ++slice) {
      setup.starts->read(std::clamp(slice, setup.from, end - 1) - setup.from, start);
      part.pixels.insert(part.pixels.end(), start.begin(), start.end());
    }
  };
  work.solve = [&](std::size_t /*index*/, std::size_t slot, std::size_t worker) {
    solve(slots[slot], workers_[worker], output);
  };
  work.finish = [&](std::size_t /*index*/, std::size_t slot, std::size_t /*worker*/) {
    Part& part = slots[slot];
    const job::Slab& slab = part.slab;
    session_.warn(split(part.warning, '\n'));
    session_.note_levels(part.levels);
    if (part.preview) preview = std::move(part.preview);
    for (; next < std::min(slab.kept_end, end); ++next) {
      const PartRecord record{part.summaries[next - slab.kept_first],
                              part.unlit[next - slab.read_first]};
      account(record, part.trace);
      output.put_slice(next - setup.from,
                       pages_of(part.pixels, plane, next - slab.first, next + 1 - slab.first));
      output.end_part(record);
    }
  };
  work.should_stop = Session::interrupted;
  work.run(slabs.size(), workers_.size());
  return next - setup.from;
}

#define INSTANTIATE(T) template class VolumeJob<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
