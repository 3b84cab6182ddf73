// The detail of one view is compared with that of the next view, in the same sinogram and in the
// other. Noise then drops out of both sums. Only signs count, so that neither a shared outline nor
// a zinger outweighs the rest.
#include "tomography/calibration/likeness.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/arena.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t most_pairs_of_views = 128;
constexpr std::size_t most_places = 64;
/// Slices are alike if they share this much of their detail.
constexpr double least_shared = 0.5;
/// In standard errors.
constexpr double plain_lead = 3;
/// Neighbouring slices hardly differ in their mass.
constexpr double most_change_of_mass = 0.25;

struct Agreement {
  double lead = 0;
  double count = 0;
  std::array<double, 2> masses{};
  double sizes = 0;
};

/// Of the second differences of three boxes that begin at one detector.
template <class T>
void add_place(const std::array<View<const T>, 2>& both, const std::size_t* order, std::size_t k,
               std::size_t box, Agreement& sums) {
  const std::size_t views = both[0].shape()[0];
  const std::size_t pairs = std::min(views - 1, most_pairs_of_views);
  // For each pair of views: the two of one sinogram, and then those of the other.
  std::array<std::array<T, 4>, most_pairs_of_views> bends;
  std::array<double, 4> means{};
  std::size_t count = 0;
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    const std::size_t view = pair * (views - 1) / pairs;
    std::array<T, 4>& bend = bends[count];
    std::array<T, 4> middle{};
    for (std::size_t i = 0; i < 4; ++i) {
      const std::size_t row = order != nullptr ? order[view + i % 2] : view + i % 2;
      const View<const T>& rays = both[i / 2];
      bend[i] = 0;
      for (std::size_t j = k; j < k + box; ++j) {
        bend[i] += rays(row, j) + rays(row, j + 2 * box);
        middle[i] += rays(row, j + box);
      }
      bend[i] -= 2 * middle[i];
    }
    if (!std::isfinite(bend[0] + bend[1] + bend[2] + bend[3])) continue;
    for (std::size_t i = 0; i < 4; ++i) means[i] += bend[i];
    sums.masses = {sums.masses[0] + middle[0], sums.masses[1] + middle[2]};
    sums.sizes += std::abs(bend[0]) + std::abs(bend[2]);
    ++count;
  }
  // What all views share may be stripes, or a holder about the axis.
  for (std::size_t pair = 0; pair < count; ++pair) {
    const auto sign = [&](std::size_t i) {
      const double detail = bends[pair][i] - means[i] / static_cast<double>(count);
      return detail > 0 ? 1 : detail < 0 ? -1 : 0;
    };
    sums.lead += sign(0) * sign(3) + sign(2) * sign(1) -
                 least_shared * (sign(0) * sign(1) + sign(2) * sign(3));
  }
  sums.count += static_cast<double>(count);
}

template <class T>
Likeness compare_boxes(const View<const T>& a, const View<const T>& b, const std::size_t* order,
                       std::size_t box) {
  const std::size_t detectors = a.shape()[1];
  Agreement sums;
  for (std::size_t k = 0; k + 3 * box <= detectors; k += std::max(box, detectors / most_places))
    add_place<T>({a, b}, order, k, box, sums);

  const auto [first, second] = sums.masses;
  // The sizes of the bends stand for the noise, so that empty slices do not differ.
  if (std::abs(first - second) >
      most_change_of_mass * std::max({std::abs(first), std::abs(second), sums.sizes / 4}))
    return Likeness::unlike;
  const double error = std::sqrt(2 * (1 + least_shared * least_shared) * sums.count);
  if (std::abs(sums.lead) <= plain_lead * error) return Likeness::unknown;
  return sums.lead > 0 ? Likeness::alike : Likeness::unlike;
}

}  // namespace

// Detail must be wider than its move from one view to the next. Wider boxes still hold less noise.
template <class T>
Likeness likeness_of(const View<const T>& a, const View<const T>& b, const std::size_t* order) {
  const std::size_t detectors = a.shape()[1];
  const std::size_t box =
      std::max<std::size_t>(std::min(ceil_div(2 * detectors, a.shape()[0]), detectors / 12), 4);
  const Likeness fine = compare_boxes(a, b, order, box);
  return fine != Likeness::unknown ? fine : compare_boxes(a, b, order, 3 * box);
}

#define INSTANTIATE(T) \
  template Likeness likeness_of(const View<const T>&, const View<const T>&, const std::size_t*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
