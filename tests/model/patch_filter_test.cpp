#include "model/prior/patch_filter.hpp"

#include <boost/test/unit_test.hpp>
#include <cmath>
#include <functional>

#include "core/failure.hpp"
#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

using Volume = Array<double>;

/// The orthonormal cosine transform along every axis, or its transpose, as sums.
Volume cosines(Volume patch, bool inverse) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const Volume in = patch;
    const auto length = static_cast<double>(patch.shape[axis]);
    for_elements(patch.view(), [&](Index at, double& value) {
      const auto own = static_cast<double>(at[axis]);
      value = 0;
      for (at[axis] = 0; at[axis] < patch.shape[axis]; ++at[axis]) {
        const double k = inverse ? static_cast<double>(at[axis]) : own;
        const double n = inverse ? own : static_cast<double>(at[axis]);
        value += std::sqrt((k == 0 ? 1 : 2) / length) * std::cos(M_PI * k * (n + 0.5) / length) *
                 in.view()(at[0], at[1], at[2]);
      }
    });
  }
  return patch;
}

/// Patch by patch. share(c) is what is kept of a coefficient that is c in the guide.
void add_patches(const Volume& noisy, const Volume& guide, std::size_t side, long shift,
                 const std::function<double(double)>& share, Volume& sums, Volume& weights) {
  const Shape& grid = noisy.shape;
  const Shape sides{grid[0] > 1 ? 4U : 1U, grid[1] > 1 ? side : 1U, side};
  const Shape corners{grid[0] + sides[0] - 1, grid[1] + sides[1] - 1, grid[2] + sides[2] - 1};
  for_positions({{}, corners}, [&](const Index& corner) {
    const auto place = [&](const Index& at, std::size_t axis) {
      return static_cast<long>(corner[axis] + at[axis] + 1 - sides[axis]);
    };
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (sides[axis] > 1 && (place({}, axis) + shift) % 2 != 0) return;
    }
    const auto spectrum = [&](const Volume& image) {
      Volume patch(sides);
      for_elements(patch.view(), [&](const Index& at, double& value) {
        const auto inside = [&](std::size_t axis) {
          return beyond(place(at, axis), static_cast<long>(grid[axis]), Boundary::reflect);
        };
        value = image.view()(inside(0), inside(1), inside(2));
      });
      return cosines(patch, false);
    };
    Volume kept = spectrum(noisy);
    const Volume sizes = spectrum(guide);
    double passed = 1;
    for (std::size_t i = 1; i < sides.size(); ++i) {
      kept.values[i] *= share(sizes.values[i]);
      passed += std::pow(share(sizes.values[i]), 2);
    }
    kept = cosines(kept, true);
    for_elements(kept.view(), [&](const Index& at, double value) {
      Index to{};
      for (std::size_t axis = 0; axis < max_rank; ++axis) {
        to[axis] = static_cast<std::size_t>(place(at, axis));
        if (to[axis] >= grid[axis]) return;
      }
      sums.view()(to[0], to[1], to[2]) += value / passed;
      weights.view()(to[0], to[1], to[2]) += 1 / passed;
    });
  });
}

Volume by_definition(const Volume& noisy, const Volume& guide, long shift,
                     const std::function<double(double)>& share) {
  Volume sums(noisy.shape);
  Volume weights(noisy.shape);
  for (const std::size_t side : {4, 8})
    add_patches(noisy, guide, side, shift, share, sums, weights);
  for (std::size_t i = 0; i < noisy.shape.size(); ++i) sums.values[i] /= weights.values[i];
  return sums;
}

Volume widened(const Array<float>& array) {
  Volume wide(array.shape);
  std::copy(array.values.begin(), array.values.end(), wide.values.begin());
  return wide;
}

}  // namespace

BOOST_AUTO_TEST_CASE(the_patch_filter_matches_its_definition) {
  for (const Shape& grid : {Shape{1, 1, 1}, Shape{1, 1, 259}, Shape{1, 19, 1}, Shape{1, 3, 122},
                            Shape{1, 37, 21}, Shape{3, 1, 10}, Shape{5, 6, 7}}) {
    for (const long shift : {0, 1}) {
      BOOST_TEST_INFO_SCOPE(text(grid).data() << ", shift " << shift);
      const auto noisy = uniform<float>(grid, 1);
      const auto guide = uniform<float>(grid, 2);
      Array<float> scratch({PatchFilter<float>::scratch(grid)}, NAN);
      Array<float> weights(grid, NAN);
      Array<float> out(grid, NAN);
      Team team;
      const PatchFilter<float> filter{&team, grid, scratch.data(), weights.data()};

      filter.threshold(noisy.data(), 0.3, shift, out.data());
      const auto is_large = [](double size) { return std::abs(size) >= 0.3 ? 1.0 : 0.0; };
      // Rounding may carry one coefficient over the threshold.
      BOOST_TEST(relative_error(
                     out, by_definition(widened(noisy), widened(noisy), shift, is_large)) < 1e-3);

      filter.wiener(noisy.data(), guide.data(), 0.2, shift, out.data());
      const auto wiener = [](double size) { return size * size / (size * size + 0.04); };
      BOOST_TEST(relative_error(out, by_definition(widened(noisy), widened(guide), shift, wiener)) <
                 1e-5);
    }
  }
}
