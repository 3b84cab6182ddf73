#include <boost/test/unit_test.hpp>
#include <cstring>

#include "support/allocations.hpp"
#include "support/balls.hpp"

namespace mlbpgd::testing {
namespace {

const Shape cube{32, 32, 32};

/// It starts as NaN, and refuses what lies beyond its size or its count of writes.
struct MemoryStorage final : Storage {
  bool write(std::uint64_t offset, const void* bytes, std::size_t count) override {
    if (offset + count > memory.size() || writes_left == 0) return false;
    --writes_left;
    std::memcpy(memory.data() + offset, bytes, count);
    return true;
  }
  bool read(std::uint64_t offset, void* bytes, std::size_t count) override {
    if (offset + count > memory.size()) return false;
    std::memcpy(bytes, memory.data() + offset, count);
    return true;
  }
  std::vector<unsigned char> memory;
  std::size_t writes_left = SIZE_MAX;
};

struct ConeResult {
  Array<float> volume;
  Summary summary;
};

ConeResult cone_solved(const ConeTomography<float>& problem, const Array<float>& rays,
                       const Options& options = {}) {
  std::vector<unsigned char> memory(workspace_bytes(problem, options), 0xff);
  auto solver = plan(problem, options, {memory.data(), memory.size()});
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  Shape shape = problem.shape;
  if (problem.slice_count > 0) shape[0] = problem.slice_count;
  ConeResult result{Array<float>(shape, NAN), {}};
  BOOST_TEST(allocations_in(
                 [&] { result.summary = solver->solve(rays.view(), result.volume.view()); }) == 0U);
  BOOST_REQUIRE_MESSAGE(result.summary, result.summary.message());
  return result;
}

Array<float> feldkamp_of(const ConeScan& cone, const Array<float>& rays) {
  ConeTomography<float> problem(cube, cone);
  problem.method = ScanMethod::fbp;
  return cone_solved(problem, rays).volume;
}

/// In the box that every view sees.
double middle_error(const Array<float>& volume, const std::vector<Ball>& balls = some_balls) {
  return relative_error(cropped(volume, {10, 6, 6}, {12, 20, 20}),
                        cropped(voxels_of(balls, cube), {10, 6, 6}, {12, 20, 20}));
}

BOOST_AUTO_TEST_SUITE(cone_beam)

BOOST_AUTO_TEST_CASE(feldkamp_serves_whole_turns_short_scans_and_offset_or_tilted_panels) {
  const std::vector<double> turn = orbit(72);
  const std::vector<double> arc = orbit(48, -215);
  ConeScan offset = cone_of(turn, 32, 22);
  offset.scan.center = 4.7;
  ConeScan tilted = cone_of(turn, 32, 36);
  tilted.tilt = 6 * degree;
  tilted.center_row = 17.2;
  const auto error_of = [](const ConeScan& cone) {
    return middle_error(feldkamp_of(cone, shadows_of(some_balls, cone)));
  };
  // Most of it is the blur of edges, in so small a volume.
  const double plain = error_of(cone_of(turn, 32, 36));
  BOOST_TEST(plain < 0.06);
  for (const ConeScan& cone : {cone_of(arc, 32, 36), offset})
    BOOST_TEST(error_of(cone) < 1.2 * plain);
  // Its rays are interpolated once more.
  BOOST_TEST(error_of(tilted) < 1.3 * plain);
}

BOOST_AUTO_TEST_CASE(the_default_beats_feldkamp_from_few_noisy_views_on_any_levels) {
  const std::vector<double> angles = orbit(15);
  const ConeScan cone = cone_of(angles, 32, 36);
  const Array<float> rays = shadows_of(some_balls, cone, 0.5);
  const Array<float> truth = voxels_of(some_balls, cube);
  const double plain = relative_error(feldkamp_of(cone, rays), truth);
  std::vector<double> objectives;
  for (const int levels : {1, 2}) {
    Options options;
    options.levels = levels;
    const ConeResult result = cone_solved({cube, cone}, rays, options);
    BOOST_TEST(decibels_gained(relative_error(result.volume, truth), plain) > 6);
    objectives.push_back(result.summary.objective);
  }
  BOOST_TEST(objectives[1] == objectives[0], boost::test_tools::tolerance(0.02));
}

BOOST_AUTO_TEST_CASE(an_object_may_be_taller_and_wider_than_the_panel) {
  std::vector<Ball> balls = some_balls;
  balls[0].radius = 22;
  const std::vector<double> angles = orbit(48);
  const ConeScan cone = cone_of(angles, 20, 32);
  const ConeResult result = cone_solved({cube, cone}, shadows_of(balls, cone, 0.1));
  BOOST_TEST(result.summary.repairs.outside_matter);
  BOOST_TEST(middle_error(result.volume, balls) < 0.1);
}

BOOST_AUTO_TEST_CASE(bad_rays_are_left_out) {
  const std::vector<double> angles = orbit(48);
  const ConeScan cone = cone_of(angles, 16, 36);
  Array<float> rays = shadows_of(some_balls, cone, 0.2);
  const double clean = middle_error(cone_solved({cube, cone}, rays).volume);
  for (std::size_t view = 0; view < angles.size(); ++view) {
    rays.view()(view, 7, 12) = 60;
    rays.view()(view, 9, 20) = NAN;
  }
  const ConeResult result = cone_solved({cube, cone}, rays);
  BOOST_TEST(result.summary.non_finite == angles.size());
  BOOST_TEST(result.summary.repairs.dead_detectors >= 1U);
  BOOST_TEST(middle_error(result.volume) < 1.1 * clean);
}

BOOST_AUTO_TEST_CASE(a_drifting_beam_is_told_from_an_object_near_the_ends) {
  const std::vector<double> angles = orbit(48);
  const ConeScan wide = cone_of(angles, 32, 44);
  Array<float> rays = shadows_of(some_balls, wide, 0.05);
  const Array<float> steady = feldkamp_of(wide, rays);
  detail::for_elements(
      rays.view(), [](const Index& at, float& ray) { ray += 0.02F * static_cast<float>(at[0]); });
  ConeTomography<float> problem(cube, wide);
  problem.method = ScanMethod::fbp;
  const ConeResult result = cone_solved(problem, rays);
  BOOST_TEST(result.summary.repairs.beam_drift > 0.5);
  BOOST_TEST(relative_error(result.volume, steady) < 0.01);
  problem.cone = cone_of(angles, 32, 28);
  BOOST_TEST(
      cone_solved(problem, shadows_of(some_balls, problem.cone, 0.05)).summary.repairs.beam_drift ==
      0);
}

BOOST_AUTO_TEST_CASE(a_budget_leaves_no_seams_and_threads_change_no_bit) {
  const std::vector<double> angles = orbit(20);
  ConeTomography<float> problem(cube, cone_of(angles, 32, 36));
  problem.cone.tilt = 2 * degree;
  const Array<float> rays = shadows_of(some_balls, problem.cone, 0.5);
  Options options;
  options.threads = 1;
  options.levels = 2;
  const ConeResult whole = cone_solved(problem, rays, options);
  options.threads = 3;
  BOOST_TEST((cone_solved(problem, rays, options).volume.values == whole.volume.values));

  MemoryStorage storage;
  problem.storage = &storage;
  options.memory_budget = 600'000;
  storage.memory.assign(storage_bytes(problem, options), 0xff);
  BOOST_TEST(storage.memory.size() > options.memory_budget);
  const ConeResult stored = cone_solved(problem, rays, options);
  for (std::size_t i = 0; i < cube.size(); ++i)
    BOOST_TEST_REQUIRE(std::abs(stored.volume.values[i] - whole.volume.values[i]) < 0.02);
  options.threads = 1;
  BOOST_TEST((cone_solved(problem, rays, options).volume.values == stored.volume.values));

  storage.writes_left = 500;
  Array<float> volume(cube);
  BOOST_TEST(plan(problem, options)->solve(rays.view(), volume.view()).message() ==
             "the storage has failed");
}

BOOST_AUTO_TEST_CASE(a_range_of_slices_needs_only_its_rows) {
  const std::vector<double> angles = orbit(40);
  ConeTomography<float> problem(cube, cone_of(angles, 32, 36));
  const Array<float> rays = shadows_of(some_balls, problem.cone, 0.3);
  for (const ScanMethod method : {ScanMethod::fbp, ScanMethod::iterative}) {
    problem.method = method;
    problem.first_slice = problem.slice_count = 0;
    const Array<float> whole = cropped(cone_solved(problem, rays).volume, {6, 0, 0}, {5, 32, 32});
    problem.first_slice = 6;
    problem.slice_count = 5;
    Array<float> spoilt = rays;
    // No sampled row is even.
    for (std::size_t view = 0; view < angles.size(); ++view) spoilt.view()(view, 28, 9) = NAN;
    const ConeResult part = cone_solved(problem, spoilt);
    BOOST_TEST(part.summary.non_finite == 0U);
    BOOST_TEST(relative_error(part.volume, whole) < (method == ScanMethod::fbp ? 1e-5 : 0.02));
  }
}

BOOST_AUTO_TEST_CASE(the_axis_and_the_tilt_are_found) {
  for (const auto& [arc, tilt] : {std::pair{360, 0.0}, {360, -2.0}, {230, 0.0}}) {
    const std::vector<double> angles = orbit(60, arc);
    const ConeScan given = cone_of(angles, 32, 40);
    ConeScan actual = given;
    actual.scan.center = 21.8;
    actual.tilt = tilt * degree;
    const Array<float> rays = shadows_of(some_balls, actual, 0.1);
    const Result<ConeScan> found = find_axis<float>(given, rays.view());
    BOOST_REQUIRE_MESSAGE(found, found.message());
    BOOST_TEST(std::abs(found->scan.center.value() - 21.8) < 0.15);
    BOOST_TEST(std::abs(found->tilt / degree - tilt) < 0.3);
  }
}

BOOST_AUTO_TEST_CASE(what_cannot_be_solved_is_refused_by_name) {
  const std::vector<double> angles = orbit(8);
  const auto refused = [&](const char* words, auto change) {
    ConeTomography<float> problem(cube, cone_of(angles, 8, 8));
    change(problem);
    const std::string message = plan(problem).message();
    BOOST_TEST(message.find(words) != std::string::npos, message);
    BOOST_TEST(workspace_bytes(problem) == 0U);
  };
  refused("distances", [](auto& problem) { problem.cone.scan.fan.reset(); });
  refused("the tilt is", [](auto& problem) { problem.cone.tilt = 1; });
  refused("center row", [](auto& problem) { problem.cone.center_row = NAN; });
  refused("the volume is", [](auto& problem) { problem.shape = {8, 8}; });
  refused("passes through", [](auto& problem) { problem.cone.scan.pixel_size = 5; });
  refused("multilevel", [](auto& problem) { problem.method = ScanMethod::multilevel; });
  refused("do not lie in", [](auto& problem) { problem.first_slice = 32; });
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::testing
