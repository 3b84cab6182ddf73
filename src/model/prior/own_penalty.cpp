// Prior::penalty(): the caller's penalty takes the default's place on the levels that it serves.
#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "model/restoration.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// In deviations of the noise: about the differences that it leaves between a result's neighbours.
constexpr double grain = 0.05;

template <class T>
struct OwnPenalty final : Penalty<T> {
  typename Prior<T>::Penalty callback;
  PenaltyContext<T> context;
  Shape shape;
  double weight = 0;
  /// Scratch of the finest grid's size.
  T* point = nullptr;
  T* slopes = nullptr;

  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const override {
    const Space<T> space = space_of(team);
    if (alpha != 0) Vectors<T>::add(space, x, alpha, direction, point);
    const double value = at(alpha != 0 ? point : x);
    return {weight * value, weight * Vectors<T>::dot(space, slopes, direction)};
  }

  void add_gradient(Team& team, const T* x, T* gradient) const override {
    at(x);
    Vectors<T>::add(space_of(team), gradient, weight, slopes, gradient);
  }

  /// Without the weight: between a chequerboard around `flat` and its opposite.
  double greatest_curvature(T flat, T height) const {
    double rise = 0;
    for (const T sign : {T{1}, T{-1}}) {
      for_elements(View<T>(point, as_volume(shape)), [&](const Index& index, T& value) {
        value = flat + ((index[0] + index[1] + index[2]) % 2 == 0 ? sign : -sign) * height;
      });
      if (!std::isfinite(at(point))) return NAN;
      for (std::size_t i = 0; i < shape.size(); ++i) rise += slopes[i] * (point[i] - flat);
    }
    return rise / (2.0 * height * height * static_cast<double>(shape.size()));
  }

 private:
  Space<T> space_of(Team& team) const { return {&team, shape.size(), {}, 0}; }
  double at(const T* x) const { return callback({x, shape}, {slopes, shape}, context); }
};

template <class T>
class OwnPenaltyKind final : public PriorKind<T> {
 public:
  Status check(const PriorParts<T>& prior) const override {
    return prior.penalty ? Status() : failure(Error::invalid_argument, "the penalty is missing");
  }

  std::size_t scratch(const PriorParts<T>& prior, const Level<T>& finest) const override {
    // The arena refuses the greatest size.
    const std::size_t own = 2 * round_up(finest.space.size, cache_line);
    return own + std::min(prior.scratch, SIZE_MAX - own);
  }

  Status solve(const PriorParts<T>& prior, T* scratch, Restoration<T>& problem, const Part<T>& part,
               Run<T>& run) const override {
    ModelLevels<T>& levels = problem.levels();
    DefaultPrior<T>& standard = problem.default_prior();
    const ImageFacts<T>& facts = part.facts;
    const std::size_t stride = round_up(levels[0].space.size, cache_line);
    OwnPenalty<T> own;
    own.callback = prior.penalty;
    own.point = scratch;
    own.slopes = scratch + stride;
    own.context.scratch = scratch + 2 * stride;
    own.context.noise = run.summary.noise.value_or(Noise{});
    own.context.deviation = std::sqrt(facts.gain * facts.level);
    own.weight = standard.calm_stiffness();
    const double room = std::min<double>(facts.flat - levels[0].domain.lower.constant,
                                         levels[0].domain.upper.constant - facts.flat);
    const auto height = static_cast<T>(
        std::min(std::max(grain * own.context.deviation, 1e-4 * facts.level), room / 2));

    std::array<OwnPenalty<T>, max_levels> penalties{};
    for (std::size_t index = 0; index < (prior.coarse_grids ? levels.size() : 1); ++index) {
      own.shape = levels[index].shape;
      own.context.level = index;
      const Differences unit = standard.unit_differences(index);
      const std::size_t rank = own.shape.rank();
      for (std::size_t axis = 0; axis < rank; ++axis)
        own.context.spacing[axis] = 1 / std::sqrt(unit.axis_factors[max_rank - rank + axis]);
      const double curvature = own.greatest_curvature(facts.flat, height);
      if (!(curvature >= 0 && std::isfinite(curvature))) {
        return failure(Error::callback_failed,
                       "the penalty's curvature near a flat image is %g; it must be convex and "
                       "finite there, and its gradient must have the right sign",
                       curvature);
      }
      if (!prior.coarse_grids && unit.greatest_symbol() > 0)
        standard.scale_coarse_penalties(curvature / unit.greatest_symbol());
      penalties[index] = own;
      standard.replace(index, penalties[index], {own.weight * curvature});
    }
    problem.descend(part, false, run);
    return {};
  }
};

}  // namespace

template <class T>
const PriorKind<T>* penalty_kind() {
  static constexpr OwnPenaltyKind<T> kind{};
  return &kind;
}

#define INSTANTIATE(T) template const PriorKind<T>* penalty_kind<T>();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
