// A denoiser as the prior, by half-quadratic splitting. Each round takes Bregman steps on the loss
// plus a pull towards the last estimate, and then denoises, at a deviation that falls from round to
// round. Both work on the root of the light, in which photon noise is even.
#pragma once

#include "model/restoration.hpp"

namespace mlbpgd::detail {

/// tests/bench/fit_patches.py sets them.
struct SplittingConstants {
  /// In the noise's deviations, the denoiser's is first·C^first_power in the first round, and
  /// likewise in the last. C is the image's contrast in that unit.
  double first = 0.971;
  double first_power = 0.45;
  double last = 0.175;
  double last_power = 0.657;
  /// The pull's curvature beside the loss's, where the denoiser's deviation is the noise's. It
  /// grows by a power of the PSF's width.
  double pull = 0.327;
  double width_power = 0.511;
  /// The rounds begin from the default's result at start/C^start_power times its weight.
  double start = 0.375;
  double start_power = 0.424;
  /// For patches: the threshold in deviations, and what halving an axis does to the deviation.
  double threshold = 3.04;
  double halved_noise = 0.703;
  /// Multiplies the start's weight in a stack, whose default is the rougher.
  double stack_start = 7.79;
};

/// Only that script changes them, while no solver exists.
SplittingConstants& splitting_constants();

/// One call of the denoiser, on the finest grid.
template <class T>
struct Denoising {
  int round;
  const T* noisy;
  double sigma;
  T* denoised;
};

/// As PriorKind::default_share().
template <class T>
double share_for_start(const ImageFacts<T>& facts, const PenaltyRule& rule);

/// `estimate` is scratch of the finest grid's size. The denoiser may overwrite the level's
/// `gradient`, `spare` and `direction`, and returns false on failure.
template <class T>
Status plug_and_play(Restoration<T>& problem, const Part<T>& part, T* estimate,
                     FunctionRef<bool(const Denoising<T>&)> denoise, Run<T>& run);

/// With a denoiser of the caller's.
template <class T>
class DenoiserKind final : public PriorKind<T> {
 public:
  using Call = bool (*)(const PriorParts<T>& prior, View<const T> noisy, double sigma,
                        View<T> denoised);
  explicit constexpr DenoiserKind(Call call) : call_(call) {}

  Status check(const PriorParts<T>& prior) const override;
  /// The reach of the usual ones: non-local means, and networks of a dozen layers.
  std::size_t halo() const override { return 16; }
  double default_share(const ImageFacts<T>& facts, const PenaltyRule& rule) const override {
    return share_for_start(facts, rule);
  }
  std::size_t scratch(const PriorParts<T>& /*prior*/, const Level<T>& finest) const override {
    return finest.space.size;
  }
  Status solve(const PriorParts<T>& prior, T* scratch, Restoration<T>& problem, const Part<T>& part,
               Run<T>& run) const override;

 private:
  Call call_;
};

}  // namespace mlbpgd::detail
