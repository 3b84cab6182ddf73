#include "problems/smoothing_probe.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "problems/image_statistics.hpp"
#include "problems/smoothing_search.hpp"

namespace mlbpgd::detail {
namespace {

/// Enough held-out pixels to tell neighbouring weights apart.
constexpr std::size_t crop_pixels = std::size_t{1} << 18;
constexpr std::size_t most_candidates = 256;

/// Shortens the axis that is longest beside the PSF until the crop is small enough.
template <class T>
Shape crop_shape(Shape shape, const Psf<T>& psf, std::size_t pixels) {
  while (shape.size() > pixels) {
    std::size_t longest = 0;
    const auto length = [&](std::size_t axis) {
      return static_cast<double>(shape[axis] - 1) / static_cast<double>(psf.radius(axis) + 4);
    };
    for (std::size_t axis = 1; axis < max_rank; ++axis) {
      if (length(axis) > length(longest)) longest = axis;
    }
    shape[longest] -= ceil_div(shape[longest], 64);
  }
  return shape;
}

/// About right for a photograph; the search goes on from there.
double first_weight(double noise_variance, double total_variance) {
  const double signal_variance = std::max(total_variance - noise_variance, noise_variance / 100);
  return signal_variance > 0 ? std::max(20 * noise_variance / signal_variance, 1e-5) : 1;
}

/// Held-out pixels judge only what the blur passes. Beyond that, most scenes have little but noise
/// to lose. Unresolved points are the exception: there the blur hides over three quarters of the
/// variance, and positivity alone holds the noise down.
double correction_for(double sharpness) {
  return 1.3 / std::min(1 + std::pow(sharpness / 3.8, 6), 25.0);
}

}  // namespace

template <class T>
SmoothingProbe<T>::SmoothingProbe(Team& team, const Psf<T>& psf,
                                  typename Deconvolver<T>::Setup image, Deconvolver<T>& solver,
                                  Arena& arena)
    : solver_(&solver) {
  const bool tiled = solver.frame_shape() != image.frame;
  Shape crop =
      crop_shape(image.frame, psf, std::min(crop_pixels, solver.frame_shape().size() * 2 / 3));
  // A crop has open margins, so one nearly as large as the image saves nothing.
  std::size_t with_margins = 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    with_margins *= crop[axis] + static_cast<std::size_t>(psf.lead(axis) + psf.trail(axis));
  }
  const bool small = !tiled && (image.frame.size() <= crop_pixels * 3 / 2 ||
                                with_margins > solver.levels()[0].space.size * 2 / 3);
  if (small) crop = image.frame;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    lags_[axis] = psf.radius(axis) + 2;
    if (crop[axis] != image.frame[axis]) image.boundaries[axis] = Boundary::open;
  }
  const Options& given = solver.levels().options();
  const bool quick = given.step_rule == StepRule::conjugate && !given.start &&
                     (given.geometry == Geometry::automatic || given.geometry == Geometry::entropy);
  if (small && quick) return;
  image.frame = crop;
  solver_ = &own_.emplace(team, options_, psf, image, arena);
}

template <class T>
void SmoothingProbe<T>::carve_scratch(Arena& arena) {
  if (own_) own_->carve_scratch(arena);
}

template <class T>
Status SmoothingProbe<T>::prepare(const Psf<T>& psf) {
  return own_ ? own_->prepare(psf) : Status{};
}

template <class T>
std::optional<Region> SmoothingProbe<T>::representative_crop(const FrameSource<T>& source) const {
  const Shape& crop = solver_->frame_shape();
  // An odd count on each axis puts one candidate in the middle.
  Shape counts = crop;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    counts[axis] = ceil_div(source.shape[axis], crop[axis]) | 1;
  }
  while (counts.size() > most_candidates) {
    std::size_t& most = *std::max_element(&counts[0], &counts[0] + max_rank);
    most = most * 3 / 4 | 1;
  }
  const auto candidate = [&](std::size_t index) {
    Region region{{}, crop};
    for (std::size_t axis = max_rank; axis-- > 0; index /= counts[axis]) {
      region.origin[axis] = (source.shape[axis] - crop[axis]) * (index % counts[axis]) /
                            std::max<std::size_t>(counts[axis] - 1, 1);
    }
    return region;
  };
  if (counts.size() == 1) return candidate(0);

  // Errors gather where the image is busy, so aim for the mean activity weighted by activity. That
  // is a typical crop of an even scene, and the one with the object in an empty scene.
  std::array<double, most_candidates> activities{};
  double sum = 0;
  double squares = 0;
  for (std::size_t index = 0; index < counts.size(); ++index) {
    const std::optional<Frame<T>> frame = source.read(candidate(index));
    if (!frame) return {};
    activities[index] = activity(*frame, lags_);
    sum += activities[index];
    squares += activities[index] * activities[index];
  }
  if (!(sum > 0)) return candidate(counts.size() / 2);
  const auto nearer = [target = squares / sum](double a, double b) {
    return std::abs(a - target) < std::abs(b - target);
  };
  const double* first = activities.data();
  return candidate(
      static_cast<std::size_t>(std::min_element(first, first + counts.size(), nearer) - first));
}

template <class T>
std::optional<double> SmoothingProbe<T>::choose(const FrameSource<T>& source,
                                                const Exposure<T>& exposure, Run<T>& run) {
  const std::optional<Region> crop = representative_crop(source);
  const std::optional<Frame<T>> frame = crop ? source.read(*crop) : std::nullopt;
  if (!frame) return {};
  const Noise noise = estimate_noise(*frame);
  solver_->load(*frame, exposure, {Holdout::Use::fitted, noise.patch_bits});
  run.work_scale =
      static_cast<double>(crop->shape.size()) / static_cast<double>(source.shape.size());
  SmoothingSearch search;
  search.strongest = 1e5;
  search.first = first_weight(noise.variance,
                              survey(*source.team, solver_->levels().model(0).data).variance());
  // Under a wrong PSF, ever less smoothing goes on chasing the misfit; and very smooth noise can be
  // predicted even across a patch.
  const std::uint32_t bits = *std::max_element(noise.patch_bits.begin(), noise.patch_bits.end());
  search.weakest = search.first / (bits > 2 ? 1 : 300);
  search.warm = false;
  double best = HUGE_VAL;
  double sharpness = 1;
  const auto score = [&] {
    const double error = solver_->levels().model(0).holdout_loss(Loss::squares);
    if (error < best) sharpness = solver_->sharpness();
    best = std::min(best, error);
    return error;
  };
  search.score = score;
  const double weight = choose_smoothing(solver_->levels(), run, exposure.flat, search);
  return std::max(weight * correction_for(sharpness), search.weakest / 4);
}

MLBPGD_INSTANTIATE_CLASS(SmoothingProbe)

}  // namespace mlbpgd::detail
