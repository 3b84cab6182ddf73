// Prior::penalty(): the caller's penalty takes the default's place on the levels that it serves.
#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "model/penalty/byte_float.hpp"
#include "model/restoration.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// In deviations of the noise: about the differences that it leaves between a result's neighbours.
constexpr double grain = 0.05;
/// The curvature changes little in so many steps.
constexpr int gradients_for_each_probe = 2;

template <class T>
struct OwnPenalty final : Penalty<T> {
  typename Prior<T>::Penalty callback;
  PenaltyContext<T> context;
  Shape shape;
  double weight = 0;
  /// Scratch of the finest grid's size.
  T* point = nullptr;
  T* slopes = nullptr;
  T* other = nullptr;
  /// Of the chequerboard that probes the curvature.
  T height = 0;
  /// The curvature of a flat image, and each pixel's beside that as ByteFloat codes. The steps are
  /// scaled by them, since a penalty that keeps edges is far softer there.
  double curvature = 0;
  std::uint8_t* stiffness = nullptr;

  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const override {
    const Space<T> space = space_of(team);
    if (alpha != 0) Vectors<T>::add(space, x, alpha, direction, point);
    const double value = at(alpha != 0 ? point : x, slopes);
    return {weight * value, weight * Vectors<T>::dot(space, slopes, direction)};
  }

  void add_gradient(Team& team, const T* x, T* gradient) const override {
    const Space<T> space = space_of(team);
    at(x, slopes);
    Vectors<T>::add(space, gradient, weight, slopes, gradient);
    if (gradients_++ % gradients_for_each_probe != 0 || !(curvature > 0)) return;
    probe(team, x);
    for_blocks(team, shape.size(),
               [&, scale = static_cast<float>(2 / (height * curvature))](Block block) {
                 for (std::size_t i = block.begin; i < block.begin + block.size; ++i)
                   stiffness[i] = static_cast<std::uint8_t>(
                       ByteFloat::encode(scale * static_cast<float>(std::abs(other[i]))));
               });
  }

  /// Without the weight. `x` is scratch.
  double curvature_when_flat(Team& team, T flat, T* x) const {
    fill_array(team, x, shape.size(), flat);
    at(x, slopes);
    probe(team, x);
    double rise = 0;
    for (std::size_t i = 0; i < shape.size(); ++i) rise += std::abs(other[i]);
    return 2 * rise / (height * static_cast<double>(shape.size()));
  }

  /// Along any move, a convex function changes by between what its gradients at the ends promise.
  bool is_consistent(Team& team, const T* x, T flat) const {
    constexpr double share = 0.05;
    for (std::size_t i = 0; i < shape.size(); ++i)
      point[i] = static_cast<T>(x[i] + share * (flat - x[i]));
    const double before = at(x, slopes);
    const double change = at(point, other) - before;
    const double least = Vectors<T>::dot_difference(space_of(team), slopes, point, x);
    const double most = Vectors<T>::dot_difference(space_of(team), other, point, x);
    // A sum in single precision may be this far off.
    const double rounding = 1e-3 * std::abs(before) + 0.05 * std::abs(change);
    return change >= least - rounding && change <= most + rounding;
  }

 private:
  Space<T> space_of(Team& team) const { return {&team, shape.size(), {}, 0}; }
  double at(const T* x, T* gradient) const {
    return callback({x, shape}, {gradient, shape}, context);
  }

  /// Leaves in `other` what raising every second pixel adds to the gradient in `slopes`.
  void probe(Team& team, const T* x) const {
    const Shape grid = as_volume(shape);
    for (std::size_t row = 0, i = 0; row < grid[0] * grid[1]; ++row) {
      const std::size_t parity = row / grid[1] + row % grid[1];
      for (std::size_t column = 0; column < grid[2]; ++column, ++i)
        point[i] = x[i] + ((parity + column) % 2 == 0 ? height : 0);
    }
    at(point, other);
    Vectors<T>::add(space_of(team), other, -1, slopes, other);
  }

  mutable int gradients_ = 0;
};

template <class T>
class OwnPenaltyKind final : public PriorKind<T> {
 public:
  Status check(const PriorParts<T>& prior) const override {
    return prior.penalty ? Status() : failure(Error::invalid_argument, "the penalty is missing");
  }

  std::size_t scratch(const PriorParts<T>& prior, const Level<T>& finest) const override {
    // The arena refuses the greatest size.
    const std::size_t own = 3 * round_up(finest.space.size, cache_line);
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
    own.other = scratch + 2 * stride;
    own.context.scratch = scratch + 3 * stride;
    own.context.noise = run.summary.noise.value_or(Noise{});
    own.context.deviation = std::sqrt(facts.gain * facts.level);
    own.weight = standard.calm_stiffness();
    const double room = levels[0].domain.upper.constant - facts.flat;
    own.height = static_cast<T>(
        std::min(std::max(grain * own.context.deviation, 1e-4 * facts.level), room / 2));

    std::array<OwnPenalty<T>, max_levels> penalties{};
    for (std::size_t index = 0; index < (prior.coarse_grids ? levels.size() : 1); ++index) {
      own.shape = levels[index].shape;
      own.context.level = index;
      const Differences unit = standard.unit_differences(index);
      const std::size_t rank = own.shape.rank();
      for (std::size_t axis = 0; axis < rank; ++axis)
        own.context.spacing[axis] = 1 / std::sqrt(unit.axis_factors[max_rank - rank + axis]);
      Team& team = *levels[index].space.team;
      if (index == 0 && !own.is_consistent(team, levels[0].x, facts.flat)) {
        return failure(
            Error::callback_failed,
            "the penalty's gradient does not fit its values, or it is not convex and finite");
      }
      own.curvature = own.curvature_when_flat(team, facts.flat, levels[0].direction);
      if (!std::isfinite(own.curvature))
        return failure(Error::callback_failed,
                       "the penalty's gradient is not finite near a flat image");
      if (!prior.coarse_grids && unit.greatest_symbol() > 0)
        standard.scale_coarse_penalties(own.curvature / unit.greatest_symbol());
      own.stiffness = standard.stiffness(index);
      penalties[index] = own;
      standard.replace(index, penalties[index],
                       {own.weight * own.curvature, 0, 0, 0, own.stiffness});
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
