#include "mlbpgd/projector.hpp"

#include <boost/test/unit_test.hpp>
#include <numeric>
#include <random>
#include <string>
#include <tuple>

#include "core/simd.hpp"
#include "operators/projection/projector.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "support/allocations.hpp"
#include "support/ellipses.hpp"
#include "support/precisions.hpp"

namespace mlbpgd::testing {
namespace {

using detail::Isa;

template <class T>
std::vector<T> random_values(std::size_t count, std::mt19937& random) {
  std::uniform_real_distribution<T> uniform(-1, 1);
  std::vector<T> values(count);
  for (T& value : values) value = uniform(random);
  return values;
}

template <class T>
struct Planned {
  explicit Planned(const Projection<T>& problem, int threads = 1)
      : image_shape(problem.shape), rays_shape{problem.scan.angles.size(), problem.scan.detectors} {
    Options options;
    options.threads = threads;
    memory.assign(workspace_bytes(problem, options), 0xff);  // NaN in either precision
    auto planned = plan(problem, options, {memory.data(), memory.size()});
    BOOST_TEST_REQUIRE(static_cast<bool>(planned), planned.message());
    projector.emplace(std::move(*planned));
  }

  std::vector<T> forward(const std::vector<T>& image) {
    std::vector<T> rays(rays_shape.size());
    BOOST_REQUIRE(projector->forward({image.data(), image_shape}, {rays.data(), rays_shape}));
    return rays;
  }

  std::vector<T> adjoint(const std::vector<T>& rays) {
    std::vector<T> image(image_shape.size());
    BOOST_REQUIRE(projector->adjoint({rays.data(), rays_shape}, {image.data(), image_shape}));
    return image;
  }

  Shape image_shape;
  Shape rays_shape;
  std::vector<unsigned char> memory;
  std::optional<Projector<T>> projector;
};

/// Odd and oblong sizes, rays far finer and coarser than the pixels, and sources next to the image.
template <class T>
Projection<T> random_problem(std::vector<double>& angles, std::mt19937& random) {
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  const auto count = [&](double most) { return static_cast<std::size_t>(between(1, most + 1)); };
  angles = even_angles(8, 360);
  for (std::size_t i = count(30); i > 0; --i) angles.push_back(between(-7, 7));
  Projection<T> problem({count(80), count(80)}, scan_of(angles, count(100) + 4));
  Scan& scan = problem.scan;
  scan.pixel_size = between(0.5, 2);
  scan.detector_spacing = scan.pixel_size * (count(2) == 1 ? 1 : std::exp(between(-2.5, 2.5)));
  scan.center = between(0.3, 0.7) * static_cast<double>(scan.detectors - 1);
  if (count(2) == 1) {
    const double radius = scan.pixel_size * std::hypot(problem.shape[0], problem.shape[1]) / 2;
    scan.fan = FanBeam{radius * (1 + std::exp(between(-5, 2))), radius * between(0, 1)};
  }
  return problem;
}

template <class T>
double dot(const std::vector<T>& a, const std::vector<T>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

struct EveryIsa {
  ~EveryIsa() { detail::limit_isa(Isa::avx512); }
};

}  // namespace

BOOST_AUTO_TEST_SUITE(projector)

BOOST_FIXTURE_TEST_CASE_TEMPLATE(both_directions_apply_the_matrix_of_single_rays, T, Precisions,
                                 EveryIsa) {
  const double tolerance = sizeof(T) == 4 ? 2e-5 : 1e-11;
  std::mt19937 random(1);
  for (int trial = 0; trial < 30; ++trial) {
    std::vector<double> angles;
    const Projection<T> problem = random_problem<T>(angles, random);
    const auto grid = detail::grid_of(problem.scan, problem.shape);
    const auto x = random_values<T>(problem.shape.size(), random);
    const auto y = random_values<T>(angles.size() * grid.detectors, random);
    std::vector<double> forward(y.size());
    std::vector<double> back(x.size());
    for (std::size_t ray = 0; ray < y.size(); ++ray) {
      detail::for_each_weight(grid, detail::Heading::of(angles[ray / grid.detectors]),
                              ray % grid.detectors, [&](std::size_t pixel, double weight) {
                                forward[ray] += weight * x[pixel];
                                back[pixel] += weight * y[ray];
                              });
    }
    for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
      BOOST_TEST_INFO_SCOPE("trial " << trial << ", instruction set " << static_cast<int>(isa));
      detail::limit_isa(isa);
      Planned<T> a(problem);
      BOOST_TEST(relative_distance(a.forward(x), forward) < tolerance);
      BOOST_TEST(relative_distance(a.adjoint(y), back) < tolerance);
    }
  }
}

BOOST_AUTO_TEST_CASE(line_integrals_of_ellipses_are_met) {
  const auto angles = even_angles(25, 360);
  const Ellipses phantom(36);
  for (const bool fan : {false, true}) {
    Projection<float> problem({150, 171}, scan_of(angles, 140));
    problem.scan.pixel_size = 0.5;
    problem.scan.detector_spacing = fan ? 1.1 : 0.6;
    problem.scan.center = 72.3;
    if (fan) problem.scan.fan = FanBeam{100, 70};
    const auto rays = Planned<float>(problem).forward(phantom.image<float>(problem.shape, 0.5));
    BOOST_TEST(relative_distance(rays, phantom.sinogram(problem.scan)) < 6e-3);
  }
}

BOOST_AUTO_TEST_CASE(a_large_float_pair_is_adjoint_and_the_same_on_any_threads) {
  const auto angles = even_angles(7, 360);
  std::mt19937 random(2);
  for (const bool fan : {false, true}) {
    Projection<float> problem({130, 1100}, scan_of(angles, 1000));
    if (fan) problem.scan.fan = FanBeam{2000, 100};
    const auto x = random_values<float>(problem.shape.size(), random);
    Planned<float> one(problem);
    const auto y = one.forward(x);
    const auto back = one.adjoint(y);
    BOOST_TEST(dot(x, back) == dot(y, y), boost::test_tools::tolerance(1e-6));
    Planned<float> three(problem, 3);
    BOOST_TEST((three.forward(x) == y));
    BOOST_TEST((three.adjoint(y) == back));
  }
}

BOOST_AUTO_TEST_CASE(a_halved_grid_sees_a_point_where_the_fine_one_does) {
  const auto heading = detail::Heading::of(0.7);
  auto fine = detail::ScanGrid::centred(40, 33, 58);
  fine.source_to_axis = 90;
  fine.source_to_detector = 120;
  const double fine_ray = detail::Beam::of(fine, heading).detector_of({2 * 5 + 1, 2 * 12 + 1});
  const double coarse_ray = detail::Beam::of(fine.halved(), heading).detector_of({5, 12});
  BOOST_TEST(2 * coarse_ray + 1 == fine_ray, boost::test_tools::tolerance(1e-12));
}

BOOST_AUTO_TEST_CASE(strided_arrays_work_without_allocation) {
  const auto angles = even_angles(9);
  std::mt19937 random(3);
  Planned<float> a({{21, 21}, scan_of(angles, 30)}, 2);
  const auto x = random_values<float>(21 * 21, random);
  const auto y = a.forward(x);
  const std::vector<float> reversed(x.rbegin(), x.rend());
  std::vector<float> columns(y.size());
  std::vector<float> back(x.size());
  const View<float> by_columns(columns.data(), {9, 30}, {1, 9});
  BOOST_TEST(allocations_in([&] {
               a.projector->forward({&reversed.back(), {21, 21}, {-21, -1}}, by_columns);
               a.projector->adjoint(by_columns, {&back.back(), {21, 21}, {-21, -1}});
             }) == 0U);
  std::reverse(back.begin(), back.end());
  BOOST_TEST(by_columns(4, 17) == y[4 * 30 + 17]);
  BOOST_TEST((back == a.adjoint(y)));
}

BOOST_AUTO_TEST_CASE(bad_scans_are_refused_by_name) {
  auto angles = even_angles(9);
  const auto refusal = [&](auto change) {
    Projection<float> problem({20, 20}, scan_of(angles, 30));
    change(problem);
    BOOST_TEST(workspace_bytes(problem) == 0U);
    return std::string(plan(problem).message());
  };
  const auto has = [](const std::string& text, const char* part) {
    return text.find(part) != std::string::npos;
  };
  BOOST_TEST(has(refusal([](auto& p) { p.shape = {2, 3, 4}; }), "2x3x4"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.angles = {}; }), "no angles"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.detectors = 0; }), "0 detectors"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.pixel_size = -1; }), "pixel size"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.pixel_size = 1e-3; }), "same unit"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.center = -4; }), "detector index"));
  BOOST_TEST(has(refusal([](auto& p) { p.scan.fan = FanBeam{10, 5}; }), "passes through"));

  Planned<float> a({{20, 20}, scan_of(angles, 30)});
  std::vector<float> values(400 + 270);
  BOOST_TEST(has(a.projector->forward({values.data(), {20, 20}}, {&values[400], {30, 9}}).message(),
                 "30x9, but the scan is 9x30 (views by detectors); transpose"));
  angles[3] = NAN;
  BOOST_TEST(has(refusal([](auto&) {}), "view 3"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace mlbpgd::testing
