// Checks a deconvolution problem, and fits it into the memory budget.
#include "mlbpgd/deconvolution.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "deconvolution/deconvolution_plan.hpp"
#include "model/voxel.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
Status check_problem(const Deconvolution<T>& problem, const Options& options) {
  Status status = check_options(options);
  if (status) status = check_shape("image", problem.shape);
  if (status) status = check_psfs(problem, problem.psf);
  if (status && !problem.mask.empty()) status = check_view("mask", problem.mask, problem.shape);
  if (status && !problem.background_image.empty()) {
    status = check_view("background image", problem.background_image, problem.shape);
  }
  if (status && !(problem.background >= 0 && std::isfinite(static_cast<T>(problem.background)))) {
    return failure(Error::invalid_argument,
                   "the background is %g; it must be finite and at least 0", problem.background);
  }
  if (status) status = check_pixel_size(problem.pixel_size);
  if (status) status = check_pixel_size(problem.psf_pixel_size);
  if (status) status = Restoration<T>::check(problem.prior, options);
  return status ? check_imaging_geometry(options) : status;
}

/// A false edge disturbs the solution for a few radii of the PSF.
template <class T>
Index halos_for(const PsfSet<T>& psf, const Prior<T>& prior) {
  Index halos{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    halos[axis] = 3 * psf.radius(axis) + 6 + Restoration<T>::halo(prior);
  }
  return halos;
}

}  // namespace

template <class T>
Result<DeconvolutionLayout<T>> lay_out(const Deconvolution<T>& problem, const Options& options,
                                       Workspace room) {
  if (const Status status = check_problem(problem, options); !status) return status;
  const PsfSet<T> psf = prepare_psf(problem, options, options.any_psf);
  DeconvolutionLayout<T> layout{problem, psf,
                                Tiling(as_volume(problem.shape), halos_for(psf, problem.prior),
                                       problem.boundary == Boundary::periodic),
                                options.threads};
  const std::size_t budget = options.memory_budget;
  if (budget == 0) return layout;
  const auto bytes_on = [&](int threads) {
    layout.threads = threads;
    return count_bytes<DeconvolutionPlan<T>>(layout, options, room);
  };
  // The tiles shape the result, so they are chosen for one thread. Where the image is cut at all,
  // they leave room for a usual team if they can, in at most an eighth of the budget.
  constexpr std::size_t usual_team = 16;
  std::optional<Tiling> chosen;
  std::size_t least = SIZE_MAX;
  for (bool goes_on = true; goes_on;) {
    const std::size_t bytes = bytes_on(1);
    const auto team = static_cast<int>(std::clamp<std::size_t>(
        layout.tiling.tile_shape().size() / Team::elements_per_thread, 1, usual_team));
    const bool is_roomy =
        bytes <= budget &&
        (layout.tiling.count() == 1 || bytes <= budget - budget / 8 || bytes_on(team) <= budget);
    if (is_roomy || (bytes <= budget && !chosen)) chosen = layout.tiling;
    least = std::min(least, bytes);
    goes_on = !is_roomy && layout.tiling.refine();
  }
  if (!chosen) {
    return failure(Error::workspace_too_small,
                   "the memory budget is %zu bytes; this image and PSF need at least %zu", budget,
                   least);
  }
  layout.tiling = *chosen;
  if (bytes_on(options.threads) > budget) {
    int threads = 1;
    while (bytes_on(threads + 1) <= budget) ++threads;
    layout.threads = threads;
  }
  return layout;
}

}  // namespace detail

template <class T>
std::size_t workspace_bytes(const Deconvolution<T>& problem, const Options& options) {
  const auto layout = detail::lay_out(problem, options);
  return layout ? detail::size_plan<detail::DeconvolutionPlan<T>>(*layout, options) : 0;
}

template <class T>
Result<Solver<T>> plan(const Deconvolution<T>& problem, const Options& options,
                       Workspace workspace) {
  const auto layout = detail::lay_out(problem, options, workspace);
  if (!layout) return layout.status();
  return detail::make_plan<T, detail::DeconvolutionPlan<T>>(*layout, options, workspace);
}

#define INSTANTIATE(T)                                                                        \
  template Result<detail::DeconvolutionLayout<T>> detail::lay_out(const Deconvolution<T>&,    \
                                                                  const Options&, Workspace); \
  template std::size_t workspace_bytes(const Deconvolution<T>&, const Options&);              \
  template Result<Solver<T>> plan(const Deconvolution<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
