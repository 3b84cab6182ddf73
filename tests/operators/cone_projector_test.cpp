#include <boost/test/unit_test.hpp>

#include "core/simd.hpp"
#include "operators/cone/cone_operator.hpp"
#include "support/allocations.hpp"
#include "support/balls.hpp"
#include "support/precisions.hpp"

namespace mlbpgd::testing {
namespace {

template <class T>
Array<T> cone_applied(const ConeProjection<T>& problem, const Array<T>& input, bool adjoint = false,
                      int threads = 1) {
  Options options;
  options.threads = threads;
  std::vector<unsigned char> memory(workspace_bytes(problem, options), 0xff);
  auto projector = plan(problem, options, {memory.data(), memory.size()});
  BOOST_REQUIRE_MESSAGE(projector, projector.message());
  Array<T> output(adjoint ? problem.shape : detail::projections_of(problem.cone), NAN);
  Status status;
  const std::size_t allocations = allocations_in([&] {
    status = adjoint ? projector->adjoint(input.view(), output.view())
                     : projector->forward(input.view(), output.view());
  });
  BOOST_REQUIRE_MESSAGE(status, status.message());
  BOOST_TEST(allocations == 0U);
  return output;
}

template <class T>
double cone_dot(const Array<T>& a, const Array<T>& b) {
  return std::inner_product(a.values.begin(), a.values.end(), b.values.begin(), 0.0);
}

BOOST_AUTO_TEST_SUITE(cone_projector)

BOOST_AUTO_TEST_CASE(gives_the_line_integrals_of_balls_on_any_panel) {
  const std::vector<double> angles = orbit(7);
  for (const double spacing : {0.6, 1.5, 4.0}) {
    const auto side = static_cast<std::size_t>(50 / spacing);
    ConeScan cone = cone_of(angles, side, side + 3);
    cone.scan.detector_spacing = spacing;
    cone.scan.pixel_size = 0.5;
    cone.scan.center = 26 / spacing;
    cone.center_row = 23 / spacing;
    cone.tilt = spacing == 1.5 ? 0.1 : 0;
    const Shape shape{56, 58, 60};
    const Array<float> rays = cone_applied<float>({shape, cone}, voxels_of(some_balls, shape, 0.5));
    // Within a slice a ray has no width, which shows on the coarsest panel.
    BOOST_TEST(relative_error(rays, shadows_of(some_balls, cone)) < (spacing < 4 ? 0.025 : 0.06));
  }
}

BOOST_AUTO_TEST_CASE(its_middle_row_is_the_fan_beam) {
  const std::vector<double> angles = orbit(23);
  ConeScan cone = cone_of(angles, 3, 45);
  cone.scan.center = 20.3;
  const Array<float> slice = uniform<float>({21, 37}, 1);
  Array<float> volume({5, 21, 37});
  for (std::size_t i = 0; i < volume.values.size(); ++i)
    volume.values[i] = slice.values[i % slice.values.size()];
  Array<float> fan({23, 45});
  BOOST_REQUIRE(plan(Projection<float>(slice.shape, cone.scan))->forward(slice.view(), fan.view()));
  const Array<float> rays = cone_applied<float>({volume.shape, cone}, volume);
  BOOST_TEST(relative_error(cropped(rays, {0, 1, 0}, {23, 1, 45}), fan) < 1e-5);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_adjoint_holds_on_every_level_and_instruction_set, T, Precisions) {
  std::mt19937 random(2);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  for (unsigned trial = 0; trial < 18; ++trial) {
    const auto count = [&] { return static_cast<std::size_t>(between(8, 40)); };
    const std::vector<double> angles = orbit(trial == 0 ? 70 : 5, between(100, 360));
    const Shape shape{count(), count(), count()};
    ConeScan cone = cone_of(angles, count(), 20);
    cone.scan.fan = FanBeam{between(30, 100), between(0, 50)};
    cone.scan.detector_spacing = std::exp(between(-1.5, 2));
    cone.scan.center = between(5, 15);
    cone.center_row = between(0, 8);
    cone.tilt = trial % 2 == 0 ? 0 : between(-0.3, 0.3);
    std::vector<detail::Heading> headings(angles.size());
    std::transform(angles.begin(), angles.end(), headings.begin(), detail::Heading::of);
    const detail::Views views{headings.data(), headings.size()};

    detail::limit_isa(static_cast<detail::Isa>(trial % 3));
    detail::ConeGrid grid = detail::grid_of(cone, shape);
    detail::Team alone;
    detail::ConeOperator<T> op;
    const auto carve = [&](detail::Arena& arena) { op = {grid, views.count, alone, arena}; };
    std::vector<unsigned char> memory = memory_for(carve);
    detail::Arena arena(memory.data());
    carve(arena);
    for (int level = 0; level < 3; ++level, grid = grid.halved()) {
      const Array<T> x = uniform<T>(grid.volume(), trial, -1, 1);
      const Array<T> y =
          uniform<T>({views.count, grid.panel_rows, grid.fan.detectors}, trial + 99, -1, 1);
      Array<T> ax(y.shape);
      Array<T> aty(x.shape);
      op.forward(grid, views, x.view(), ax.view());
      op.adjoint(grid, views, y.view(), aty.view());
      BOOST_TEST(std::abs(cone_dot(ax, y) - cone_dot(x, aty)) <
                 (sizeof(T) == 4 ? 1e-5 : 1e-12) * std::sqrt(cone_dot(ax, ax) * cone_dot(y, y)));
    }
  }
  detail::limit_isa(detail::Isa::avx512);
}

BOOST_AUTO_TEST_CASE(threads_change_no_bit) {
  const std::vector<double> angles = orbit(11);
  const ConeProjection<float> problem({9, 50, 40}, cone_of(angles, 12, 60));
  const Array<float> volume = uniform<float>(problem.shape, 3);
  const Array<float> rays = cone_applied(problem, volume);
  BOOST_TEST((cone_applied(problem, volume, false, 5).values == rays.values));
  BOOST_TEST(
      (cone_applied(problem, rays, true, 5).values == cone_applied(problem, rays, true).values));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::testing
