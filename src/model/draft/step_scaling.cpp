#include "model/draft/step_scaling.hpp"

#include <algorithm>

#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

// A coverage is kept as the top bits of a float: 8 steps to the octave, from 2⁻⁸ up.
constexpr int dropped_bits = 20;
constexpr std::uint32_t least_code = (127 - 8) * 8;

/// Pixels that are seen less than this would take wild steps.
constexpr float least_coverage = 0.125F;
/// The penalty's curvature along a chequerboard, which is the greatest, over that in one pixel.
constexpr double chequerboard = 3.2;

}  // namespace

template <class T>
void StepScaling<T>::attach(Level<T>& level, LinearModel<T>& model, std::uint8_t* coverage) {
  level_ = &level;
  model_ = &model;
  coverage_ = coverage;
  level.space.preconditioner = this;
}

template <class T>
void StepScaling<T>::measure_coverage(const ImageFacts<T>& facts) {
  light_ = static_cast<T>(facts.level);
  if (coverage_ == nullptr) return;
  const double unit = model_->loss.loss == Loss::squares ? facts.level * facts.response : 1;
  const auto weights = [weight = static_cast<T>(unit * model_->loss_weight)](
                           std::size_t /*begin*/, std::size_t count, T* out) {
    std::fill_n(out, count, weight);
  };
  model_->op->adjoint(weights, level_->gradient);
  *model_->work += model_->cost / 2;
  for (std::size_t i = 0; i < level_->space.size; ++i) {
    const float share = std::clamp(static_cast<float>(level_->gradient[i]), least_coverage, 1e6F);
    coverage_[i] =
        static_cast<std::uint8_t>((FloatLayout<float>::bits(share) >> dropped_bits) - least_code);
  }
}

template <class T>
void StepScaling<T>::factors(Block block, T* out) const {
  // The penalty's second derivative in a pixel, where the image is calm.
  const Penalty<T>& penalty = model_->penalty;
  double sum = 0;
  double squares = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double factor = penalty.grid[axis] > 1 ? penalty.axis_factors[axis] : 0;
    sum += 2 * factor;
    squares += 2 * factor * factor;
  }
  const double scale = chequerboard * penalty.weight / penalty.unit / penalty.unit;
  const Bound<T>& lower = level_->domain.lower;
  dispatch([block, out, x = level_->x + block.begin, share = lower.exists() ? T{1} : T{0},
            bound = lower.exists() ? lower.constant : -light_, stiffness = penalty.stiffness,
            coverage = coverage_, of_bending = static_cast<T>(scale * (sum * sum + squares)),
            of_slope = static_cast<T>(scale * sum / (penalty.length * penalty.length))] {
    BlockBuffer<std::int32_t> codes;
    Stiffness::widen(stiffness + block.begin, block.size, codes.data());
    const auto curvature = [&](std::size_t i) {
      return (of_bending * Stiffness::bending(codes[i]) + of_slope * Stiffness::slope(codes[i])) *
             (share * x[i] - bound);
    };
    if (coverage == nullptr) {
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) out[i] = 1 / (1 + curvature(i));
      return;
    }
    BlockBuffer<std::int32_t> seen;
    Stiffness::widen(coverage + block.begin, block.size, seen.data());
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      out[i] =
          1 / (FloatLayout<float>::value((seen[i] + least_code) << dropped_bits) + curvature(i));
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(StepScaling)

}  // namespace mlbpgd::detail
