#include "model/prior/step_scaling.hpp"

#include <algorithm>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "model/penalty/byte_float.hpp"

namespace mlbpgd::detail {
namespace {

/// Pixels that are seen less than this would take wild steps.
constexpr float least_coverage = 0.125F;
/// A dark pixel's measurements hold its neighbours' light too; about this share of the mean.
constexpr double spilled_light = 0.2;
/// Shifts ByteFloat's range: a pixel at the edge may stand for all that lies beyond it.
constexpr float coverage_unit = 65536;

}  // namespace

template <class T>
void StepScaling<T>::attach(Level<T>& level, std::uint8_t* coverage) {
  level_ = &level;
  coverage_ = coverage;
  level.space.preconditioner = this;
}

template <class T>
void StepScaling<T>::set_light(const ImageFacts<T>& facts) {
  mean_ = static_cast<T>(facts.level);
  added_ = static_cast<T>(1 + spilled_light) * mean_ - facts.flat;
}

template <class T>
void StepScaling<T>::set_coverage(const T* coverage) {
  for_blocks(*level_->space.team, level_->space.size, [&](Block block) {
    BlockBuffer<std::int32_t> codes;
    const T* seen = coverage + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i)
      codes[i] =
          ByteFloat::encode(std::max(static_cast<float>(seen[i]), +least_coverage) / coverage_unit);
    std::copy_n(codes.data(), block.size, coverage_ + block.begin);
  });
}

template <class T>
void StepScaling<T>::factors(Block block, const T* lower, T* out) const {
  dispatch([block, lower, out, x = level_->x + block.begin, g = level_->gradient + block.begin,
            bounded = level_->domain.lower.exists(), stiffness = curvature_.stiffness,
            coverage = coverage_, of_stiffness = static_cast<T>(curvature_.greatest), mean = mean_,
            added = added_, of_entropy = static_cast<T>(curvature_.entropy),
            shift = static_cast<T>(curvature_.shift),
            even = static_cast<T>(curvature_.beside_loss)] {
    BlockBuffer<std::int32_t> codes;
    BlockBuffer<std::int32_t> seen;
    const auto read = [&](const std::uint8_t* map, float otherwise, BlockBuffer<std::int32_t>& to)
                          MLBPGD_INLINE_LAMBDA {
                            if (map == nullptr) return to.fill(ByteFloat::encode(otherwise));
                            ByteFloat::widen(map + block.begin, block.size, to.data());
                          };
    read(stiffness, 1, codes);
    read(coverage, 1 / coverage_unit, seen);
    // The curvature times the light.
    const auto curved = [&](std::size_t i, T light) MLBPGD_INLINE_LAMBDA {
      return coverage_unit * ByteFloat::decode(seen[i]) + even +
             of_stiffness * ByteFloat::decode(codes[i]) * light;
    };
    if (!bounded) {
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) out[i] = 1 / curved(i, mean);
      return;
    }
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const T light = std::abs(x[i] + added) + mean * T{1e-6F};
      // KL curves by b/y², which is more than 1/y by as much as the gradient is below 0.
      const T all = curved(i, light) + std::max(T{-g[i]}, T{0}) +
                    of_entropy * light / (std::abs(x[i] + shift) + tiny<T>);
      // So a step of 1 goes at most halfway to the bound. The rest keeps 0/0 away.
      const T pushed = 2 * std::max(T{g[i]}, T{0}) + T{1e-9F};
      out[i] = light / (all * (x[i] - lower[i]) + pushed * light);
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(StepScaling)

}  // namespace mlbpgd::detail
