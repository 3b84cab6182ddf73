// PSFs as large as the frame: their edges, and the blur whose skirt is on a coarser grid.
#include "model/nodes/split_blur.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// A double cone in which every plane has the same light, as in a widefield microscope.
Array<float> cone(std::size_t planes, std::size_t side) {
  Array<float> psf({planes, side, side});
  for_elements(psf.view(), [&](const Index& at, float& value) {
    const auto offset = [&](std::size_t axis) {
      const std::size_t centre = psf.shape[axis] / 2;
      return static_cast<double>(at[axis]) - static_cast<double>(centre);
    };
    const double variance = 0.7 + 0.4 * offset(0) * offset(0);
    value = static_cast<float>(
        std::exp(-(offset(1) * offset(1) + offset(2) * offset(2)) / (2 * variance)) / variance);
  });
  return normalised(psf);
}

/// A blur with a margin, beyond which the outermost pixels are repeated.
class OpenBlur {
 public:
  OpenBlur(const Shape& grid, Array<float> psf, const std::optional<Index>& core, int threads)
      : shape_(grid) {
    ConvolutionAxes axes;
    for (std::size_t index = 0; index < max_rank; ++index) {
      const auto extent = static_cast<std::ptrdiff_t>(grid[index]);
      const auto radius = static_cast<std::ptrdiff_t>(psf.shape[index] / 2);
      axes[index] = {extent, radius, radius, Edge::nearest, Edge::nearest, {2, extent - 2}};
    }
    float* scratch = nullptr;
    const auto carve = [&](Arena& arena) {
      op.emplace(team_.emplace(threads, 0, arena), axes, false, core, arena);
      scratch = arena.take<float>(op->scratch_size());
    };
    memory_ = memory_for(carve);
    Arena arena(memory_.data());
    carve(arena);
    std::reverse(psf.values.begin(), psf.values.end());
    std::vector<float> spare(psf.values.size());
    BOOST_REQUIRE(team_->start());
    BOOST_REQUIRE(op->prepare(0, psf.data(), spare.data(), scratch));
  }

  Array<float> apply(const Array<float>& input, Direction direction = Direction::forward) {
    Array<float> output(shape_, NAN);
    const auto read = [&](std::size_t begin, std::size_t count, float* out) {
      std::copy_n(input.data() + begin, count, out);
    };
    BOOST_TEST(allocations_in([&] {
                 direction == Direction::forward ? op->forward(input.data(), output.data())
                                                 : op->adjoint(read, output.data());
               }) == 0U);
    return output;
  }

 private:
  Shape shape_;
  std::vector<unsigned char> memory_;
  std::optional<Team> team_;

 public:
  std::optional<SplitBlur<float>> op;
};

double dot(const Array<float>& a, const Array<float>& b) {
  return std::inner_product(a.values.begin(), a.values.end(), b.values.begin(), 0.0);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(wide_psfs)

BOOST_AUTO_TEST_CASE(a_repeated_edge_matches_the_definition_and_its_transpose) {
  const auto x = uniform<float>({6, 9, 12}, 1);
  const auto y = uniform<float>(x.shape, 2);
  const auto psf = normalised(uniform<float>({9, 7, 21}, 3));
  OpenBlur blur(x.shape, psf, {}, 1);
  Array<float> expected(x.shape);
  for_positions({{2, 2, 2}, {2, 5, 8}}, [&](const Index& at) {
    for_elements(psf.view(), [&](const Index& tap, float weight) {
      const auto from = [&](std::size_t axis) {
        const std::size_t sum = at[axis] + psf.shape[axis] / 2;
        return std::min(sum - std::min(sum, tap[axis]), x.shape[axis] - 1);
      };
      expected.view()(at[0], at[1], at[2]) += weight * x.view()(from(0), from(1), from(2));
    });
  });
  BOOST_TEST(relative_error(blur.apply(x), expected) < 1e-5);
  BOOST_TEST(dot(expected, y) == dot(x, blur.apply(y, Direction::adjoint)), tolerance(1e-5));
}

BOOST_AUTO_TEST_CASE(a_split_blur_is_close_to_the_whole_and_has_an_exact_adjoint) {
  const Shape grid{30, 41, 50};
  const auto psf = cone(51, 81);
  OpenBlur whole(grid, psf, {}, 1);
  OpenBlur split(grid, psf, Index{3, 3, 3}, 1);
  BOOST_REQUIRE(split.op->is_split() && !whole.op->is_split());
  const auto scene = make_scene<float>(Scene::patches, grid, 1);
  BOOST_TEST(relative_error(split.apply(scene), whole.apply(scene)) < 0.02);
  const Array<float> flat(grid, 1);
  BOOST_TEST(relative_error(split.apply(flat), whole.apply(flat)) < 1e-5);

  const auto x = uniform<float>(grid, 1, -1, 1);
  const auto y = split.apply(uniform<float>(grid, 1, -0.7, 1));
  const auto outside = uniform<float>(grid, 2);
  for (const Array<float>& other : {y, outside}) {
    BOOST_TEST(dot(split.apply(x), other) == dot(x, split.apply(other, Direction::adjoint)),
               tolerance(1e-4));
  }
  OpenBlur threaded(grid, psf, Index{3, 3, 3}, 3);
  BOOST_TEST(
      (threaded.apply(x, Direction::adjoint).values == split.apply(x, Direction::adjoint).values));
}

BOOST_AUTO_TEST_CASE(a_widefield_stack_has_no_mirror_images_beyond_its_edges) {
  const auto psf = cone(15, 15);
  Array<float> truth({10, 26, 22});
  for_positions({{2, 6, 2}, {5, 13, 12}},
                [&](const Index& at) { truth.view()(at[0], at[1], at[2]) = 2e4; });
  const auto counts = photon_counts(scaled(convolved(truth, psf, Boundary::zero), 1, 200), 1);
  truth = scaled(truth, 1, 200);
  Deconvolution<float> problem{truth.shape, psf.view()};
  const double automatic = relative_error(restore(problem, counts).image, truth);
  problem.boundary = Boundary::reflect;
  BOOST_TEST(decibels_gained(automatic, relative_error(restore(problem, counts).image, truth)) > 4);

  const Array<float> flat(truth.shape, 100);
  BOOST_TEST(relative_error(restore(flat, psf).image, flat) < 1e-3);
}

BOOST_AUTO_TEST_CASE(a_diffuser_as_large_as_the_frame_is_undone) {
  Array<float> psf({41, 41});
  std::mt19937 random(1);
  for (int spot = 0; spot < 30; ++spot) psf.values[random() % psf.values.size()] = 1;
  psf = normalised(psf);
  Array<float> truth({41, 41});
  for_positions({{0, 12, 22}, {1, 14, 15}},
                [&](const Index& at) { truth.view()(at[1], at[2]) = 1e4; });
  const auto counts = photon_counts(scaled(convolved(truth, psf, Boundary::zero), 1, 2), 1);
  BOOST_TEST(relative_error(restore(counts, psf).image, truth) < 0.15);
}

BOOST_AUTO_TEST_CASE(planes_of_a_psf_beyond_the_stacks_depth_cost_nothing) {
  const auto bytes_for = [](const Array<float>& psf) {
    return workspace_bytes(Deconvolution<float>{{8, 48, 48}, psf.view()});
  };
  BOOST_TEST(bytes_for(cone(15, 31)) > 0U);
  BOOST_TEST(bytes_for(cone(75, 31)) == bytes_for(cone(15, 31)));
}

BOOST_AUTO_TEST_CASE(a_crop_under_a_wide_blur_beats_a_mirrored_edge) {
  const auto scene = make_scene<float>(Scene::cells, {100, 100}, 5000, 3);
  const auto psf = gaussian<float>({25, 25}, 3.5);
  const auto truth = cropped(scene, {20, 20}, {60, 60});
  const auto counts = cropped(photon_counts(convolved(scene, psf), 1), {20, 20}, truth.shape);
  Deconvolution<float> crop{truth.shape, psf.view()};
  const double automatic = relative_error(restore(crop, counts).image, truth);
  crop.boundary = Boundary::reflect;
  BOOST_TEST(decibels_gained(automatic, relative_error(restore(crop, counts).image, truth)) > 1);
}

BOOST_AUTO_TEST_SUITE_END()
