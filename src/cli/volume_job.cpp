#include "cli/volume_job.hpp"

#include <algorithm>
#include <utility>

#include "cli/ordered_work.hpp"
#include "cli/precisions.hpp"

namespace mlbpgd::cli {
namespace {

constexpr std::size_t slices_to_examine = 5;
/// Beyond two workers and this much workspace, threads share slices instead.
constexpr std::size_t bytes_for_workers = std::size_t{4} << 30;

}  // namespace

template <class T>
VolumeJob<T>::VolumeJob(Setup setup, Sinograms& sinograms, Session& session)
    : setup_(std::move(setup)), sinograms_(sinograms), session_(session) {
  share_threads();
  Worker& first = workers_.front();
  first.center = setup_.axis.at(static_cast<double>(setup_.from));
  first.solver = session.accept(plan_for(first, first.center));
  const bool smooths = setup_.options.smoothing != 0.0 && setup_.problem.method != ScanMethod::fbp;
  if (smooths && sinograms.slices() > 1) settle_weight();
}

template <class T>
void VolumeJob<T>::share_threads() {
  Options& options = setup_.options;
  const std::size_t threads =
      options.threads > 0 ? static_cast<std::size_t>(options.threads) : usable_cores();
  const std::size_t affordable = bytes_for_workers / (workspace_bytes(setup_.problem, options) + 1);
  workers_.resize(
      std::min({threads, setup_.count, std::max<std::size_t>(affordable, 2), 2 * usable_cores()}));
  if (workers_.size() > 1) options.threads = static_cast<int>(threads / workers_.size());
  options.time_limit *= static_cast<double>(workers_.size()) / static_cast<double>(setup_.count);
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
void VolumeJob<T>::solve(std::size_t slice, Slice& loaded, Worker& worker) {
  Solver<T>& solver = solver_for(slice, loaded, worker);
  loaded.history.clear();
  // Side by side, the session hears of each slice's iterations when that slice is written.
  const auto on_progress = [&](const Progress<T>& progress) {
    if (workers_.size() == 1) return session_(progress);
    loaded.history.push_back(progress);
    const std::unique_lock<std::mutex> lock(session_mutex_, std::try_to_lock);
    if (lock) session_.show(progress.iteration, progress.objective, 0, 1);
    return !Session::interrupted();
  };
  loaded.pixels.resize(setup_.problem.shape.size());
  const View<T> image(loaded.pixels.data(), setup_.problem.shape);
  loaded.summary = solver.solve_from(setup_.starts ? image : View<T>(), loaded.raw.line_integrals(),
                                     image, on_progress);
  loaded.warning = solver.warning();
}

template <class T>
std::size_t VolumeJob<T>::run(io::SliceWriter<T>& writer) {
  std::vector<Slice> slots(OrderedWork::slots_for(workers_.size()));
  OrderedWork work;
  work.load = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    load(setup_.from + part, slots[slot]);
    if (setup_.starts) setup_.starts->read(part, slots[slot].pixels);
  };
  work.solve = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    solve(setup_.from + part, slots[slot], workers_[worker]);
  };
  work.finish = [&](std::size_t /*part*/, std::size_t slot, std::size_t /*worker*/) {
    const Slice& slice = slots[slot];
    const std::lock_guard<std::mutex> lock(session_mutex_);
    for (const Progress<T>& progress : slice.history) session_(progress);
    session_.add(slice.summary);
    session_.warn(split(slice.warning, '\n'));
    findings_.add(slice.summary);
    unlit_ += slice.raw.unlit;
    writer.append(slice.pixels.data(), slice.pixels.size());
  };
  work.should_stop = Session::interrupted;
  return work.run(setup_.count, workers_.size());
}

#define INSTANTIATE(T) template class VolumeJob<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
