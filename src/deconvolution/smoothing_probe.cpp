#include "deconvolution/smoothing_probe.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "core/precision.hpp"
#include "model/penalty/local_weight.hpp"
#include "model/penalty/smoothing_search.hpp"
#include "solver/compact_kernel.hpp"

namespace mlbpgd::detail {
namespace {

const StoppingRule trial_stop{30, 1e-4};

/// Errors in the noise's standard deviations count only up to this: beyond lie hot pixels.
constexpr double largest_error = 20;
/// Pixels whose local weight is below this count in proportion to it.
constexpr float trusted_weight = 0.1F;
/// Where the error is flat, too weak a weight does far more harm than too strong a one. So each
/// factor of e earns this many noise variances.
constexpr double lean_to_stronger = 4;
/// Held-out pixels judge only what the blur passes; beyond that, most scenes have only noise.
constexpr double allowance_for_hidden_noise = 1.4;
constexpr double reduction_for_points = 40;

template <class T>
Index radii_of(const Psf<T>& psf) {
  return {psf.radius(0), psf.radius(1), psf.radius(2)};
}

WeightRange range_for(const Noise& noise, const Spread& spread) {
  // About right for a photograph.
  const auto guess = [&](double deviation) {
    const double signal = std::max(deviation * deviation - noise.variance, noise.variance / 100);
    return signal > 0 ? std::max(20 * noise.variance / signal, 1e-5) : 1;
  };
  const double first = guess(spread.robust);
  // Very smooth noise can be predicted even across a patch. And under a wrong PSF, ever less
  // smoothing goes on chasing the misfit.
  const bool smooth_noise = *std::max_element(noise.patch_bits.begin(), noise.patch_bits.end()) > 2;
  return {first, smooth_noise ? first : guess(std::max(spread.plain, spread.robust)) / 300, 1e5};
}

/// 0 up to `low`, 1 from `high`.
double ramp(double value, double low, double high) {
  return std::clamp((value - low) / (high - low), 0.0, 1.0);
}

/// What a fit says about its weight; sums over pixels.
struct Verdict {
  /// Of the prediction on held-out pixels. Unlike the likelihood, squares follow the image's error.
  double squared_error = 0;
  /// About the mean, of the fit and of its blur.
  double sharp_variance = 0;
  double blurred_variance = 0;
  /// Of the terms of sharp_variance; it tells how many pixels share that.
  double sharp_squares = 0;
  /// sharp_variance weighted by brightness, which leaves out the noise of the sky.
  double peakedness = 0;

  Verdict operator+(const Verdict& other) const {
    return {squared_error + other.squared_error, sharp_variance + other.sharp_variance,
            blurred_variance + other.blurred_variance, sharp_squares + other.sharp_squares,
            peakedness + other.peakedness};
  }

  /// 1 for a smooth scene, and large for a field of points; a few points do not make a field.
  double sharpness() const {
    if (!(blurred_variance > 0 && sharp_squares > 0)) return 1;
    const double pixels_sharing = sharp_variance * sharp_variance / sharp_squares;
    return sharp_variance / blurred_variance * std::min(pixels_sharing / 30, 1.0);
  }
};

template <class T>
Verdict judge(const LinearModel<T>& model, const T* x, T mean, double noise_variance) {
  Measurements<T> held_out = model.data;
  held_out.holdout.use = Holdout::Use::scored;
  const auto cap = static_cast<T>(
      noise_variance > 0 ? largest_error * largest_error * noise_variance : HUGE_VAL);

  return reduce_blocks(
      *model.team, held_out.grid.size(), Verdict{}, std::plus<>(), compact([&](Block block) {
        std::array<BlockBuffer<T>, 3> buffers;
        const T* fitted = model.data.read(block, buffers[0]);
        const T* scored = held_out.read(block, buffers[1]);
        const T* background = model.read_background(block, buffers[2]);
        Verdict verdict;
        for (std::size_t i = 0; i < block.size; ++i) {
          const std::size_t at = block.begin + i;
          // Where the map has all but turned the penalty off, as on one bright star or a hot pixel,
          // the fit says little about the weight.
          const T trust =
              std::min<T>(decode_local_weight(model.penalty.local_weights[at]) / trusted_weight, 1);
          const auto square = [trust](T value) { return trust * value * value; };
          if (!std::isnan(scored[i]))
            verdict.squared_error += std::min(square(model.prediction[at] - scored[i]), cap);
          if (std::isnan(fitted[i])) continue;
          const double sharp = square(x[at] / mean - 1);
          verdict.sharp_variance += sharp;
          verdict.sharp_squares += sharp * sharp;
          const T excess = (model.prediction[at] - background[i]) / mean - 1;
          verdict.blurred_variance += square(excess);
          verdict.peakedness += sharp * std::max<T>(excess, 0);
        }
        return verdict;
      }));
}

}  // namespace

template <class T>
SmoothingProbe<T>::SmoothingProbe(Team& team, const Psf<T>& psf,
                                  typename Deconvolver<T>::Setup image, Deconvolver<T>& solver,
                                  Arena& arena)
    : radii_(radii_of(psf)),
      region_(image.frame, solver.frame_shape(), radii_,
              {psf.reach(0), psf.reach(1), psf.reach(2)}),
      solver_(&solver) {
  const Options& given = solver.levels().options();
  const bool quick = given.step_rule == StepRule::conjugate && !given.start &&
                     (given.geometry == Geometry::automatic || given.geometry == Geometry::entropy);
  if (quick && sees_whole(image.frame)) return;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (region_.piece_shape()[axis] != image.frame[axis]) image.boundaries[axis] = Boundary::open;
  }
  image.frame = region_.piece_shape();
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
bool SmoothingProbe<T>::for_pieces(const FrameSource<T>& source, std::size_t place,
                                   FunctionRef<void(const Frame<T>&, const Index&)> visit) const {
  for (std::size_t index = 0; index < region_.piece_count(); ++index) {
    const Region piece = region_.piece(place, index);
    const std::optional<Frame<T>> frame = source.read(piece);
    if (!frame) return false;
    visit(*frame, piece.origin);
  }
  return true;
}

template <class T>
std::optional<std::size_t> SmoothingProbe<T>::representative_place(
    const FrameSource<T>& source) const {
  const std::size_t count = region_.place_count();
  if (count == 1) return 0;
  // Errors gather where the image is busy, so aim for the mean activity weighted by activity. That
  // is a typical region of an even scene, and the one with the object in an empty scene.
  std::array<double, SampleRegion::most_places> activities{};
  double sum = 0;
  double squares = 0;
  for (std::size_t place = 0; place < count; ++place) {
    const auto add = [&](const Frame<T>& frame, const Index& /*origin*/) {
      activities[place] += activity(frame, radii_);
    };
    if (!for_pieces(source, place, add)) return {};
    sum += activities[place];
    squares += activities[place] * activities[place];
  }
  if (!(sum > 0)) return count / 2;
  const auto nearer = [target = squares / sum](double a, double b) {
    return std::abs(a - target) < std::abs(b - target);
  };
  const double* first = activities.data();
  return static_cast<std::size_t>(std::min_element(first, first + count, nearer) - first);
}

template <class T>
std::optional<double> SmoothingProbe<T>::choose(const FrameSource<T>& source,
                                                const Exposure<T>& exposure, Run<T>& run) {
  const std::optional<std::size_t> place = representative_place(source);
  const auto pieces = static_cast<double>(region_.piece_count());
  Noise noise;
  Spread spread;
  const auto measure = [&](const Frame<T>& frame, const Index& /*origin*/) {
    const Noise found = estimate_noise(frame);
    noise.variance += found.variance / pieces;
    noise.patch_bits = std::max(noise.patch_bits, found.patch_bits);
    const auto [robust, plain] = spread_about(frame, exposure.mean);
    spread = {spread.robust + robust / pieces, spread.plain + plain / pieces};
  };
  if (!place || !for_pieces(source, *place, measure)) return {};

  ModelHierarchy<T>& levels = solver_->levels();
  run.work_scale =
      static_cast<double>(region_.piece_shape().size()) / static_cast<double>(source.shape.size());
  bool loaded = false;
  bool readable = true;
  // Every fit starts afresh: a loose one would gain from a warm start, and not only from its
  // weight.
  const auto try_weight = [&](double weight) {
    Verdict verdict;
    const auto fit = [&](const Frame<T>& frame, const Index& origin) {
      if (run.interrupted()) return;
      if (!loaded) solver_->load(frame, exposure, {Holdout::Use::fitted, noise.patch_bits, origin});
      loaded = region_.piece_count() == 1;
      levels.fit(run, weight, exposure.flat, trial_stop);
      verdict = verdict + judge<T>(levels.model(0), levels[0].x, exposure.flat, noise.variance);
    };
    readable = readable && for_pieces(source, *place, fit);
    verdict.squared_error -= lean_to_stronger * noise.variance * std::log(weight);
    return readable && !run.interrupted() ? verdict : Verdict{NAN};
  };
  Verdict best{HUGE_VAL};
  double best_weight = 0;
  const WeightRange range = range_for(noise, spread);
  double weight =
      allowance_for_hidden_noise * choose_smoothing(range, [&](double tried, bool /*next_weaker*/) {
        const Verdict verdict = try_weight(tried);
        if (verdict.squared_error < best.squared_error)
          std::tie(best, best_weight) = std::pair(verdict, tried);
        return verdict.squared_error;
      });

  // In a field of points, positivity alone holds the noise down, and the detail at stake lies
  // beyond what held-out pixels can judge. Points go on sharpening under a far weaker weight;
  // stars that are just resolved do not, and would break up.
  if (const double field = ramp(best.sharpness(), 2, 3.2); field > 0) {
    const Verdict weak = try_weight(best_weight / reduction_for_points);
    // A fit that is already sharp has less room to grow.
    const double pointed =
        ramp(weak.peakedness / best.peakedness * std::sqrt(best.sharpness()), 3.25, 4.9);
    // If even that fit predicts better, it is chasing a wrong PSF's misfit.
    if (weak.squared_error > best.squared_error && pointed > 0) {
      weight /= std::pow(reduction_for_points, field * pointed);
    }
  }
  if (!readable) return {};
  return std::max(weight, range.weakest / 4);
}

MLBPGD_INSTANTIATE_CLASS(SmoothingProbe)

}  // namespace mlbpgd::detail
