#include "custom/level_constraints.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// visit(flat index, lower, upper) for each element; a NaN in either bound comes through.
template <class T, class Visit>
void for_bounds(const Constraints<T>& constraints, const Shape& shape, Visit&& visit) {
  const View<const T> lowers = as_volume(constraints.lower_values);
  const View<const T> uppers = as_volume(constraints.upper_values);
  const auto lower = static_cast<T>(constraints.lower);
  const auto upper = static_cast<T>(constraints.upper);
  const std::size_t count = lowers.empty() && uppers.empty() ? 1 : shape.size();
  for_runs(as_volume(shape), 0, count, [&](const Index& at, std::size_t done, std::size_t length) {
    for (std::size_t i = 0; i < length; ++i) {
      visit(done + i, lowers.empty() ? lower : std::max(lowers(at[0], at[1], i), lower),
            uppers.empty() ? upper : std::min(uppers(at[0], at[1], i), upper));
    }
  });
}

struct Census {
  Status status;
  double least = HUGE_VAL;
  double count = 0;
  double finite_lowers = 0;
  double finite_uppers = 0;
  double free = 0;
  double lower_sum = 0;

  void add(std::size_t index, double lower, double upper) {
    if (status && !(lower <= upper && lower < HUGE_VAL && upper > -HUGE_VAL)) {
      status =
          failure(Error::invalid_argument,
                  "no value lies between the bounds %g and %g of element %zu", lower, upper, index);
    }
    least = std::min(least, lower);
    ++count;
    finite_lowers += std::isfinite(lower) ? 1 : 0;
    finite_uppers += std::isfinite(upper) ? 1 : 0;
    free += std::isinf(lower) && std::isinf(upper) ? 1 : 0;
    lower_sum += lower;
  }
};

Status check_simplex(const Census& census, bool has_upper, double size, double sum,
                     Geometry geometry) {
  if (census.finite_lowers < census.count || has_upper) {
    return failure(Error::invalid_argument,
                   "a fixed sum needs finite lower bounds and no upper bound");
  }
  const double least = census.lower_sum * (size / census.count);
  if (!(std::isfinite(sum) && sum > least)) {
    return failure(Error::invalid_argument,
                   "the sum is %g; it must be finite and above that of the lower bounds, %g", sum,
                   least);
  }
  if (geometry == Geometry::entropy || geometry == Geometry::log_barrier) return {};
  return failure(Error::invalid_argument,
                 "with a fixed sum, the geometry is the entropy or the log barrier");
}

template <class T>
double lower_sum(const Level<T>& level) {
  const Bound<T>& lower = level.domain.lower;
  return lower.values != nullptr ? Vectors<T>::total(level.space, lower.values)
                                 : lower.constant * static_cast<double>(level.space.size);
}

/// The arrays were taken from the workspace by carve().
template <class T>
T* writable(const Bound<T>& bound) {
  return const_cast<T*>(bound.values);
}

}  // namespace

template <class T>
Result<double> LevelConstraints<T>::check(const Constraints<T>& constraints, const Shape& shape,
                                          Geometry geometry) {
  const bool lower_array = !constraints.lower_values.empty();
  const bool upper_array = !constraints.upper_values.empty();
  Census census;
  Status& status = census.status;
  if (lower_array) status = check_view("array of lower bounds", constraints.lower_values, shape);
  if (status && upper_array)
    status = check_view("array of upper bounds", constraints.upper_values, shape);
  if (status && (std::isnan(constraints.lower) || std::isnan(constraints.upper))) {
    return failure(Error::invalid_argument, "a bound is NaN");
  }
  if (status) {
    for_bounds(constraints, shape,
               [&](std::size_t i, T lower, T upper) { census.add(i, lower, upper); });
  }
  if (status && constraints.sum) {
    status = check_simplex(census, upper_array || census.finite_uppers > 0,
                           static_cast<double>(shape.size()), *constraints.sum, geometry);
  }
  if (!status) return status;
  if (census.free > 0 && (geometry == Geometry::entropy || geometry == Geometry::log_barrier)) {
    return failure(Error::invalid_argument,
                   "the entropy and the log barrier need a finite bound on every element");
  }
  if (geometry == Geometry::entropy && ((lower_array && census.finite_lowers < census.count) ||
                                        (upper_array && census.finite_uppers < census.count))) {
    return failure(Error::invalid_argument,
                   "the entropy needs arrays of bounds that are finite throughout; the log barrier "
                   "and the Euclidean geometry do not");
  }
  return census.least;
}

template <class T>
FeasibleSet<T> LevelConstraints<T>::carve(const Constraints<T>& constraints, std::size_t size,
                                          Arena& arena) {
  // An array's constant is finite, so that the bound exists also for an arena that only counts.
  const auto side = [&](const View<const T>& values, double constant) {
    return values.empty() ? Bound<T>{nullptr, static_cast<T>(constant)}
                          : Bound<T>{arena.take<T>(size), 0};
  };
  FeasibleSet<T> set;
  set.lower = side(constraints.lower_values, constraints.lower);
  set.upper = side(constraints.upper_values, constraints.upper);
  set.total = constraints.sum;
  return set;
}

template <class T>
void LevelConstraints<T>::fill(const Constraints<T>& constraints, Hierarchy<T>& levels) {
  T* lowers = writable(levels[0].domain.lower);
  T* uppers = writable(levels[0].domain.upper);
  for_bounds(constraints, levels[0].shape, [&](std::size_t i, T lower, T upper) {
    if (lowers != nullptr) lowers[i] = lower;
    if (uppers != nullptr) uppers[i] = upper;
  });
  for (std::size_t index = 1; index < levels.size(); ++index) {
    const Level<T>& fine = levels[index - 1];
    Level<T>& coarse = levels[index];
    // Means, whatever the cycle's own transfer is, so that the coarse box is not empty.
    const Transfer<T> means(*fine.space.team, fine.shape, coarse.shape, Prolongation::linear);
    if (lowers != nullptr)
      means.restrict_point(fine.domain.lower.values, writable(coarse.domain.lower));
    if (uppers != nullptr)
      means.restrict_point(fine.domain.upper.values, writable(coarse.domain.upper));
    if (!fine.domain.total) continue;
    const double share =
        static_cast<double>(coarse.space.size) / static_cast<double>(fine.space.size);
    coarse.domain.total = lower_sum(coarse) + share * (*fine.domain.total - lower_sum(fine));
  }
}

#define INSTANTIATE(T) template struct LevelConstraints<T>;
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
