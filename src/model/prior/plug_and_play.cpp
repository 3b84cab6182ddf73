#include "model/prior/plug_and_play.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Twice as many of either gain under 0.02 dB on the scenes of fit_patches.py.
constexpr int default_rounds = 6;
constexpr int steps_in_round = 3;

/// Anscombe's, in photons.
constexpr double root_shift = 0.375;

/// The root of the light, moved and scaled so that it is x − flat near the flat image.
template <class T>
struct Root {
  T flat;
  /// One over the flat image's light; 0 where the noise does not grow with the light.
  T per_light;

  MLBPGD_INLINE T light(T x) const { return std::max(1 + (x - flat) * per_light, T{1e-3F}); }
  MLBPGD_INLINE T of(T x) const { return 2 * (x - flat) / (std::sqrt(light(x)) + 1); }
  MLBPGD_INLINE T undone(T root) const {
    const T kept = root * per_light < -2 ? -2 / per_light : root;
    return flat + kept + per_light * kept * kept / 4;
  }
};

/// ½·weight·‖root(x) − root(estimate)‖², to second order.
template <class T>
struct Pull final : Penalty<T> {
  Root<T> root{};
  const T* estimate = nullptr;
  std::size_t size = 0;
  double weight = 0;

  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const override {
    const auto [squares, rates] = sum_blocks(team, size, [&](Block block) {
      const Root<T> own = root;
      const T* target = estimate;
      const auto step = static_cast<T>(alpha);
      T value = 0;
      T slope = 0;
#pragma omp simd reduction(+ : value, slope)
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const T away = x[i] - target[i] + step * direction[i];
        const T force = away / own.light(target[i]);
        value += force * away;
        slope += force * direction[i];
      }
      return Sums<2>{value, slope};
    });
    return {weight * squares / 2, weight * rates};
  }

  void add_gradient(Team& team, const T* x, T* gradient) const override {
    for_blocks(team, size, [&](Block block) {
      const Root<T> own = root;
      const T* target = estimate;
      const auto factor = static_cast<T>(weight);
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i)
        gradient[i] += factor * (x[i] - target[i]) / own.light(target[i]);
    });
  }
};

/// Data without noise still has the rounding of its numbers.
template <class T>
double deviation_of(const ImageFacts<T>& facts) {
  return std::max(std::sqrt(facts.gain * facts.level), 1e-3 * facts.contrast + 1e-6 * facts.level);
}

/// In deviations of the noise, which is itself contrast.
template <class T>
double contrast_of(const ImageFacts<T>& facts) {
  return std::max(facts.contrast / deviation_of(facts), 0.5);
}

template <class T, class Map>
void map_pixels(const Level<T>& level, const T* from, T* to, Map map) {
  for_blocks(*level.space.team, level.space.size, [=](Block block) {
#pragma omp simd
    for (std::size_t i = block.begin; i < block.begin + block.size; ++i) to[i] = map(from[i]);
  });
}

/// Replaces the level's x by its denoised self, which the denoiser sees between about 0 and 1.
template <class T>
bool denoise_level(Level<T>& level, Root<T> root, Denoising<T> call,
                   FunctionRef<bool(const Denoising<T>&)> denoise) {
  Team& team = *level.space.team;
  const auto survey_of = [&](const T* values) {
    return survey(team, Measurements<T>({values, level.shape}));
  };
  const Survey range = survey_of(level.x);
  const T low = root.of(static_cast<T>(range.least));
  const T span = std::max(root.of(static_cast<T>(range.most)) - low, static_cast<T>(call.sigma));
  map_pixels(level, level.x, level.x,
             [=](T x) MLBPGD_INLINE_LAMBDA { return (root.of(x) - low) / span; });
  call.sigma /= span;
  if (!denoise(call) || survey_of(call.denoised).non_finite > 0) return false;
  map_pixels(level, call.denoised, level.x,
             [=](T value) MLBPGD_INLINE_LAMBDA { return root.undone(low + span * value); });
  return true;
}

}  // namespace

SplittingConstants& splitting_constants() {
  static SplittingConstants constants;
  return constants;
}

template <class T>
double share_for_start(const ImageFacts<T>& facts, const PenaltyRule& rule) {
  const SplittingConstants& constants = splitting_constants();
  return constants.start * (rule.is_stack() ? constants.stack_start : 1) /
         std::pow(contrast_of(facts), constants.start_power);
}

template <class T>
Status plug_and_play(Restoration<T>& problem, const Part<T>& part, T* estimate,
                     FunctionRef<bool(const Denoising<T>&)> denoise, Run<T>& run) {
  const SplittingConstants& constants = splitting_constants();
  const ImageFacts<T>& facts = part.facts;
  ModelLevels<T>& levels = problem.levels();
  Level<T>& level = levels[0];
  DefaultPrior<T>& standard = problem.default_prior();
  const int rounds = levels.options().iterations.value_or(default_rounds);
  problem.descend({facts, {}, part.write_start, part.write_stopgap}, true, run,
                  rounds > 0 ? unsmoothed_stop.iterations : 0);

  const double noise = deviation_of(facts);
  const PenaltyRule rule = standard.rule();
  const double first = constants.first * std::pow(contrast_of(facts), constants.first_power);
  const double last = constants.last * std::pow(contrast_of(facts), constants.last_power);
  const double strength = constants.pull * std::pow(rule.width(), constants.width_power) *
                          rule.relative_stiffness(problem.weight());
  const bool even_noise = levels.model(0).loss.loss == Loss::squares;
  Pull<T> pull;
  pull.root = {facts.flat,
               even_noise ? 0 : static_cast<T>(1 / (facts.level + root_shift * facts.gain))};
  pull.estimate = estimate;
  pull.size = level.space.size;

  int round = 0;
  for (; round < rounds && !run.interrupted(); ++round) {
    const double sigma =
        last * std::pow(first / last, (rounds - 1 - round) / std::max(rounds - 1.0, 1.0));
    if (round > 0) {
      const double curvature = strength / (sigma * sigma);
      pull.weight = curvature / facts.level;
      standard.replace(0, pull, {0, curvature});
      copy_array<T>(*level.space.team, level.x, level.space.size, estimate);
      Cycle<T>(levels).begin();
      for (int step = 0; step < steps_in_round && level.stepper->step(level);) ++step;
    }
    if (!denoise_level(level, pull.root, {round, level.x, sigma * noise, estimate}, denoise)) {
      return failure(Error::callback_failed,
                     "the denoiser failed, or gave values that are not finite");
    }
    level.domain.lower.source = nullptr;
    level.start_inside(static_cast<T>(noise));
    run.show(levels, round + 1, part.image);
  }
  run.conclude(levels, run.interruption().value_or(Stop::iterations), round, 0);
  return {};
}

template <class T>
Status DenoiserKind<T>::check(const PriorParts<T>& prior) const {
  if (prior.denoiser || prior.function != nullptr) return {};
  return failure(Error::invalid_argument, "the denoiser is missing");
}

template <class T>
Status DenoiserKind<T>::solve(const PriorParts<T>& prior, T* scratch, Restoration<T>& problem,
                              const Part<T>& part, Run<T>& run) const {
  const Shape& shape = problem.levels()[0].shape;
  const auto denoise = [&](const Denoising<T>& task) {
    return call_(prior, {task.noisy, shape}, task.sigma, {task.denoised, shape});
  };
  return plug_and_play<T>(problem, part, scratch, denoise, run);
}

template <class T>
const PriorKind<T>* denoiser_kind() {
  static constexpr DenoiserKind<T> kind{
      [](const PriorParts<T>& prior, View<const T> noisy, double sigma, View<T> denoised) {
        return prior.denoiser(noisy, sigma, denoised);
      }};
  return &kind;
}

MLBPGD_INSTANTIATE_CLASS(DenoiserKind)
#define INSTANTIATE(T)                                                       \
  template double share_for_start(const ImageFacts<T>&, const PenaltyRule&); \
  template const PriorKind<T>* denoiser_kind<T>();                           \
  template Status plug_and_play(Restoration<T>&, const Part<T>&, T*,         \
                                FunctionRef<bool(const Denoising<T>&)>, Run<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
