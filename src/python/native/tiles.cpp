// Deconvolution of an image whose tiles lie in several processes.
#include <cstring>
#include <type_traits>

#include "capi/blur.hpp"
#include "deconvolution/deconvolution_plan.hpp"
#include "python/native/native.h"

using namespace mlbpgd;
using namespace mlbpgd::capi;
using namespace mlbpgd::detail;

namespace {

/// Returns use(layout, options), unless the problem is refused.
template <class Use>
mlbpgd_status with_layout(const mlbpgd_deconvolution* given, const mlbpgd_options* c_options,
                          Use use) {
  Reader reader;
  const Options options = reader.options(c_options);
  Status status;
  converter(given)(reader, [&](const auto& problem) {
    if (!reader.status()) return;
    auto layout = lay_out(problem, options);
    status = layout ? use(*layout, options) : layout.status();
  });
  return to_c(reader.status() ? status : reader.status());
}

template <class T>
std::size_t begin_examination(const DeconvolutionLayout<T>& layout, const Options& options,
                              void* state) {
  static_assert(std::is_trivially_copyable_v<Examiner<T>>);
  Team team;
  Arena arena = state == nullptr ? Arena() : Arena(state);
  void* place = arena.take<Examiner<T>>(1);
  Examiner<T> examiner(team, examiner_setup(layout, options));
  examiner.carve_scratch(arena);
  if (place != nullptr) examiner.set_psf(layout.psf.sharpest());
  examiner.begin();
  if (place != nullptr) std::memcpy(place, &examiner, sizeof examiner);
  return arena.peak();
}

template <class T>
Examiner<T>& examiner_in(void* state, Team& team) {
  Arena arena(state);
  Examiner<T>& examiner = *arena.take<Examiner<T>>(1);
  examiner.move_in(team, arena);
  return examiner;
}

template <class T>
LoneTile<T> tile_of(const mlbpgd_py_tile& c, Reader& reader) {
  LoneTile<T> tile{};
  tile.frame = {as_volume(reader.view<const T>("tile", &c.values)),
                as_volume(reader.view<const std::uint8_t>("mask", &c.mask)),
                as_volume(reader.view<const T>("background image", &c.background_image))};
  Tiling::Tile& place = tile.place;
  place.core.shape = as_volume(shape_of(c.values.rank, c.shape));
  place.region.shape = tile.frame.values.shape();
  const auto rank = static_cast<std::size_t>(c.values.rank);
  for (std::size_t given = 0, axis = max_rank - rank; given < rank; ++given, ++axis) {
    place.core.origin[axis] = c.origin[given];
    place.inset[axis] = c.inset[given];
    // A halo that wraps around is never dark, so where it begins does not matter.
    place.region.origin[axis] = c.origin[given] - std::min(c.origin[given], c.inset[given]);
  }
  return tile;
}

template <class T>
ImageFacts<T> facts_in(const mlbpgd_py_facts* given) {
  static_assert(sizeof(ImageFacts<T>) <= sizeof *given);
  ImageFacts<T> facts;
  std::memcpy(static_cast<void*>(&facts), given, sizeof facts);
  return facts;
}

template <class T>
Status plan_tile(DeconvolutionLayout<T>& layout, const Options& options, const Shape& shape,
                 mlbpgd_solver** handle) {
  layout.tiling.set_tile_shape(as_volume(shape));
  Result<Solver<T>> solver = make_plan<T, DeconvolutionPlan<T>>(layout, options, {});
  const Status status = solver.status();
  if (solver) *handle = to_handle(std::move(*solver));
  return status;
}

template <class T>
double weight_of(Plan<T>& plan) {
  return static_cast<DeconvolutionPlan<T>&>(plan).weight();
}

template <class T>
Summary solve_tile(Plan<T>& plan, const mlbpgd_py_tile& given, const mlbpgd_py_facts* facts,
                   const mlbpgd_array* core) {
  Reader reader;
  LoneTile<T> tile = tile_of<T>(given, reader);
  tile.facts = facts_in<T>(facts);
  const View<T> result = as_volume(reader.view<T>("core", core));
  if (!reader.status()) return refusal(reader.status());
  return static_cast<DeconvolutionPlan<T>&>(plan).solve_lone_tile(tile, result, {});
}

}  // namespace

mlbpgd_status mlbpgd_py_halos(const mlbpgd_deconvolution* problem, const mlbpgd_options* options,
                              size_t* halos) {
  return with_layout(problem, options, [&](const auto& layout, const Options& /*options*/) {
    const Index& all = layout.tiling.halos();
    std::copy(all.end() - problem->psf.rank, all.end(), halos);
    return Status();
  });
}

mlbpgd_status mlbpgd_py_begin_examination(const mlbpgd_deconvolution* problem,
                                          const mlbpgd_options* options, void* state,
                                          size_t* bytes) {
  return with_layout(problem, options, [&](const auto& layout, const Options& chosen) {
    *bytes = begin_examination(layout, chosen, state);
    return Status();
  });
}

mlbpgd_status mlbpgd_py_examine_tile(void* state, const mlbpgd_py_tile* tile) {
  Reader reader;
  with_type(reader, "tile", tile->values.type, [&](auto zero) {
    using T = decltype(zero);
    Team team;
    const LoneTile<T> own = tile_of<T>(*tile, reader);
    if (reader.status())
      examiner_in<T>(state, team).add(own.frame, own.place.inset, own.place.core);
  });
  return to_c(reader.status());
}

mlbpgd_status mlbpgd_py_end_pass(void* state, int type, int* done, mlbpgd_py_facts* facts,
                                 mlbpgd_summary* summary) {
  Reader reader;
  Status status;
  with_type(reader, "image", type, [&](auto zero) {
    Team team;
    auto& examiner = examiner_in<decltype(zero)>(state, team);
    status = examiner.end_pass();
    *done = examiner.done() ? 1 : 0;
    if (!examiner.done()) return;
    Summary found;
    const auto concluded = examiner.conclude(found);
    std::memcpy(facts, &concluded, sizeof concluded);
    *summary = to_c(found);
  });
  return to_c(reader.status() ? status : reader.status());
}

mlbpgd_status mlbpgd_py_plan_tile(const mlbpgd_deconvolution* problem,
                                  const mlbpgd_options* options, const size_t* shape,
                                  mlbpgd_solver** solver) {
  return with_layout(problem, options, [&](auto& layout, const Options& chosen) {
    return plan_tile(layout, chosen, shape_of(problem->psf.rank, shape), solver);
  });
}

double mlbpgd_py_weight(const mlbpgd_solver* solver) {
  return with_plan(solver, [&](auto& plan) { return weight_of(plan); });
}

mlbpgd_status mlbpgd_py_solve_tile(mlbpgd_solver* solver, const mlbpgd_py_tile* tile,
                                   const mlbpgd_py_facts* facts, const mlbpgd_array* core,
                                   mlbpgd_summary* summary) {
  const Summary solved =
      with_plan(solver, [&](auto& plan) { return solve_tile(plan, *tile, facts, core); });
  *summary = to_c(solved);
  return to_c(solved.status);
}
