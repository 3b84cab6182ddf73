// What the C interface has for every problem.
#include "capi/handle.hpp"
#include "core/format.hpp"
#include "mlbpgd_version.h"

namespace mlbpgd::capi {
namespace {

struct Call {
  const mlbpgd_array* start;
  const mlbpgd_array* data;
  const mlbpgd_array* solution;
  mlbpgd_tile_callback read;
  mlbpgd_tile_callback write;
  mlbpgd_progress_callback on_progress;
  void* user;
};

template <class T>
Summary solve(detail::Plan<T>& plan, const Call& call, Reader& reader) {
  const auto on_progress = [&](const Progress<T>& p) {
    const mlbpgd_progress progress{sizeof progress, p.iteration,  p.corrected,         p.objective,
                                   p.work,          p.seconds,    p.gap.value_or(NAN), p.tile,
                                   p.tiles,         to_c(p.image)};
    return call.on_progress(call.user, &progress) == 0;
  };
  const auto adapt = [&](mlbpgd_tile_callback callback) {
    return [&call, callback](const Index& origin, View<const T> view) {
      const mlbpgd_array tile = to_c(view);
      return callback(call.user, origin.data(), &tile) == 0;
    };
  };
  const auto read = adapt(call.read);
  const auto write = adapt(call.write);

  detail::Request<T> request;
  request.start = reader.view<const T>("start", call.start);
  request.data = reader.view<const T>("data", call.data);
  request.result = reader.view<T>("solution", call.solution);
  if (call.read != nullptr) request.read = read;
  if (call.write != nullptr) request.write = write;
  if (call.on_progress != nullptr) request.on_progress = on_progress;
  return reader.status() ? plan.solve(request) : Summary();
}

/// Passes on the summary of act(plan, reader).
template <class Act>
mlbpgd_status summarise(mlbpgd_solver* solver, mlbpgd_summary* summary, Act act) {
  if (solver == nullptr) return to_c({Error::invalid_argument, "the solver is null"});
  Reader reader;
  const std::size_t size = summary == nullptr ? 0 : reader.fields("summary", summary).size;
  const Summary s = with_plan(solver, [&](auto& plan) { return act(plan, reader); });
  if (!reader.status()) return to_c(reader.status());
  if (s) write_fields(to_c(s), size, summary);
  return to_c(s.status);
}

mlbpgd_status solve(mlbpgd_solver* solver, const Call& call, mlbpgd_summary* summary) {
  return summarise(solver, summary,
                   [&](auto& plan, Reader& reader) { return solve(plan, call, reader); });
}

template <class T>
Summary examine(detail::Plan<T>& plan, const mlbpgd_array* data, Reader& reader) {
  const View<const T> frame = reader.view<const T>("data", data);
  return reader.status() ? plan.examine(frame) : Summary();
}

template <class T>
Status set_psf(detail::Plan<T>& plan, const mlbpgd_array* psf) {
  Reader reader;
  const View<const T> values = reader.view<const T>("PSF", psf);
  return reader.status() ? plan.set_psf(values, 0) : reader.status();
}

}  // namespace
}  // namespace mlbpgd::capi

using namespace mlbpgd;
using namespace mlbpgd::capi;

const char* mlbpgd_version() { return MLBPGD_VERSION; }

mlbpgd_array mlbpgd_dense(const void* data, int type, int rank, const size_t* shape) {
  mlbpgd_array array{const_cast<void*>(data), type, rank, {}, {}};
  if (shape == nullptr || rank > static_cast<int>(max_rank)) return array;
  std::size_t stride = type == MLBPGD_DOUBLE  ? sizeof(double)
                       : type == MLBPGD_FLOAT ? sizeof(float)
                                              : 1;
  for (int axis = rank; axis-- > 0;) {
    array.shape[axis] = shape[axis];
    array.strides[axis] = static_cast<std::ptrdiff_t>(stride);
    stride *= shape[axis];
  }
  return array;
}

void mlbpgd_options_init(mlbpgd_options* options, size_t size, int preset) {
  const Options o = preset_options(preset);
  write_fields({size, preset, o.iterations.value_or(-1), o.smoothing.value_or(NAN),
                o.tolerance.value_or(NAN), o.time_limit, o.start.value_or(NAN), o.memory_budget,
                o.threads, o.levels, o.step_scale, static_cast<int>(o.step_rule),
                static_cast<int>(o.geometry), o.hypentropy_beta, o.polynomial_degree, o.subsets,
                o.sharpness, o.repair ? static_cast<int>(*o.repair) : -1, 0},
               size, options);
}

mlbpgd_status mlbpgd_solve(mlbpgd_solver* solver, const mlbpgd_array* data,
                           const mlbpgd_array* solution, mlbpgd_progress_callback on_progress,
                           void* user, mlbpgd_summary* summary) {
  return mlbpgd_solve_from(solver, nullptr, data, solution, on_progress, user, summary);
}

mlbpgd_status mlbpgd_solve_from(mlbpgd_solver* solver, const mlbpgd_array* start,
                                const mlbpgd_array* data, const mlbpgd_array* solution,
                                mlbpgd_progress_callback on_progress, void* user,
                                mlbpgd_summary* summary) {
  return solve(solver, {start, data, solution, nullptr, nullptr, on_progress, user}, summary);
}

mlbpgd_status mlbpgd_solve_tiles(mlbpgd_solver* solver, mlbpgd_tile_callback read,
                                 mlbpgd_tile_callback write, mlbpgd_progress_callback on_progress,
                                 void* user, mlbpgd_summary* summary) {
  if (read == nullptr || write == nullptr) {
    return to_c({Error::invalid_argument, "tiles need both a reader and a writer"});
  }
  return solve(solver, {nullptr, nullptr, nullptr, read, write, on_progress, user}, summary);
}

mlbpgd_status mlbpgd_examine(mlbpgd_solver* solver, const mlbpgd_array* data,
                             mlbpgd_summary* summary) {
  return summarise(solver, summary,
                   [&](auto& plan, Reader& reader) { return examine(plan, data, reader); });
}

mlbpgd_status mlbpgd_set_psf(mlbpgd_solver* solver, const mlbpgd_array* psf) {
  if (solver == nullptr) return to_c({Error::invalid_argument, "the solver is null"});
  return to_c(with_plan(solver, [&](auto& plan) { return set_psf(plan, psf); }));
}

const char* mlbpgd_warning(const mlbpgd_solver* solver) {
  return solver == nullptr ? "" : with_plan(solver, [](auto& plan) { return plan.warning(); });
}

void mlbpgd_level_table(const mlbpgd_solver* solver, char* text, size_t size) {
  if (text == nullptr || size == 0) return;
  text[0] = '\0';
  if (solver == nullptr) return;
  const LevelTable table = with_plan(solver, [](auto& plan) { return plan.levels(); });
  detail::append(text, size, "%s", table.text().data());
}

void mlbpgd_free(mlbpgd_solver* solver) {
  if (solver != nullptr) with_plan(solver, [](auto& plan) { plan.release(); });
}
