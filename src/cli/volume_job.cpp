#include "cli/volume_job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cli/console.hpp"
#include "cli/ordered_work.hpp"
#include "cli/precisions.hpp"
#include "mlbpgd/projector.hpp"

namespace mlbpgd::cli {
namespace {

constexpr std::size_t slices_to_examine = 5;
/// Beyond two workers and this much workspace, threads share slices instead.
constexpr auto bytes_for_slice_workers =
    static_cast<std::size_t>(std::min<std::uint64_t>(std::uint64_t{4} << 30, SIZE_MAX / 4));

}  // namespace

template <class T>
VolumeJob<T>::VolumeJob(Setup setup, Sinograms& sinograms, Session& session)
    : setup_(std::move(setup)), sinograms_(sinograms), session_(session) {
  const std::size_t affordable =
      bytes_for_slice_workers / (workspace_bytes(setup_.problem, setup_.options) + 1);
  workers_.resize(share_out(setup_.options, setup_.count, std::max<std::size_t>(affordable, 2)));
  Worker& first = workers_.front();
  first.center = setup_.axis.at(static_cast<double>(setup_.from));
  first.solver = session.accept(plan_for(first, first.center));
  const bool smooths = setup_.options.smoothing != 0.0 && setup_.problem.method != ScanMethod::fbp;
  if (smooths && sinograms.slices() > 1) settle_weight();
}

template <class T>
Result<Solver<T>> VolumeJob<T>::plan_for(Worker& worker, double center) const {
  Tomography<T> problem = setup_.problem;
  problem.scan.center = center;
  if (setup_.masks) {
    worker.mask.resize(sinograms_.shape().size());
    problem.mask = {worker.mask.data(), sinograms_.shape()};
  }
  return plan(problem, setup_.options);
}

template <class T>
void VolumeJob<T>::settle_weight() {
  const std::vector<std::size_t> chosen = sinograms_.spread(slices_to_examine);
  std::vector<Slice> slots(OrderedWork::slots_for(workers_.size()));
  std::vector<double> levels;
  std::vector<double> strengths;
  OrderedWork work;
  work.load = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    load(chosen[part], slots[slot]);
  };
  work.solve = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    Slice& slice = slots[slot];
    slice.summary =
        solver_for(chosen[part], slice, workers_[worker]).examine(slice.raw.line_integrals());
  };
  work.finish = [&](std::size_t /*part*/, std::size_t slot, std::size_t /*worker*/) {
    const Summary& summary = slots[slot].summary;
    if (!summary || summary.level == 0) return;
    levels.push_back(summary.level);
    strengths.push_back(summary.level * summary.smoothing.value_or(0));
  };
  work.should_stop = [] { return false; };
  work.run(chosen.size(), workers_.size());
  if (levels.empty()) return;
  setup_.problem.level = median(levels);
  if (!setup_.options.smoothing)
    setup_.options.smoothing = median(strengths) / setup_.problem.level;
  for (Worker& worker : workers_) worker.solver.reset();
}

template <class T>
void VolumeJob<T>::load(std::size_t slice, Slice& into) {
  sinograms_.read(slice, into.raw);
  if (setup_.masks) setup_.masks->read(slice, into.mask);
}

template <class T>
Solver<T>& VolumeJob<T>::solver_for(std::size_t slice, const Slice& loaded, Worker& worker) const {
  const double center = setup_.axis.at(static_cast<double>(slice));
  if (center != worker.center) worker.solver.reset();
  if (!worker.solver) {
    Result<Solver<T>> planned = plan_for(worker, center);
    if (!planned) throw InputError(planned.message());
    worker.solver = std::move(*planned);
    worker.center = center;
  }
  std::transform(loaded.mask.begin(), loaded.mask.end(), worker.mask.begin(),
                 [](T bad) { return bad != 0; });
  return *worker.solver;
}

template <class T>
void VolumeJob<T>::solve(std::size_t slice, Slice& loaded, Worker& worker, bool previewed) {
  Solver<T>& solver = solver_for(slice, loaded, worker);
  loaded.trace.clear();
  const auto on_progress = [&](const Progress<T>& progress) {
    return session_.follow(progress, workers_.size() == 1 ? nullptr : &loaded.trace);
  };
  loaded.pixels.resize(setup_.problem.shape.size());
  const View<T> image(loaded.pixels.data(), setup_.problem.shape);
  const View<const T> sinogram = loaded.raw.line_integrals();
  loaded.summary =
      solver.solve_from(setup_.starts ? image : View<T>(), sinogram, image, on_progress);
  loaded.warning = solver.warning();
  loaded.preview.reset();
  if (previewed && loaded.summary) loaded.preview = preview_of(slice, sinogram, image, worker);
}

template <class T>
Preview VolumeJob<T>::preview_of(std::size_t slice, const View<const T>& sinogram,
                                 const View<const T>& image, const Worker& worker) const {
  Projection<T> projection(setup_.problem.shape, setup_.problem.scan);
  projection.scan.center = worker.center;
  Result<Projector<T>> projector = plan(projection, setup_.options);
  if (!projector) throw InputError(projector.message());
  std::vector<T> fitted(sinogram.size());
  projector->forward(image, {fitted.data(), sinogram.shape()});
  for (std::size_t ray = 0; ray < worker.mask.size(); ++ray) {
    if (worker.mask[ray] != 0) fitted[ray] = NAN;
  }
  Preview preview{Panel::of(sinogram), Panel::of(image),
                  Panel::of<T>({fitted.data(), sinogram.shape()})};
  preview.is_scan = true;
  if (sinograms_.is_stack())
    preview.place = format("slice %zu of %zu", slice + 1, sinograms_.slices());
  return preview;
}

template <class T>
void VolumeJob<T>::account(const PartRecord& part, const Session::Trace& trace) {
  session_.add(part.summary, trace);
  unlit_ += part.unlit;
}

template <class T>
std::size_t VolumeJob<T>::run(JobOutput<T>& output) {
  const std::size_t first = output.earlier().size();
  for (const PartRecord& part : output.earlier()) account(part, {});
  std::vector<Slice> slots(OrderedWork::slots_for(workers_.size()));
  OrderedWork work;
  work.load = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    load(setup_.from + first + part, slots[slot]);
    if (setup_.starts) setup_.starts->read(first + part, slots[slot].pixels);
  };
  work.solve = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    solve(setup_.from + first + part, slots[slot], workers_[worker], output.previews(first + part));
  };
  work.finish = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    Slice& slice = slots[slot];
    const PartRecord record{slice.summary, slice.raw.unlit};
    account(record, slice.trace);
    session_.warn(split(slice.warning, '\n'));
    if (slice.preview) preview_ = std::move(slice.preview);
    output.put_slice(first + part, {slice.pixels.data(), setup_.problem.shape});
    output.end_part(record);
  };
  work.should_stop = Session::interrupted;
  return first + work.run(setup_.count - first, workers_.size());
}

#define INSTANTIATE(T) template class VolumeJob<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
