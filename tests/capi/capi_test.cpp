#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <mlbpgd/mlbpgd.hpp>
#include <string>
#include <thread>
#include <vector>

#include "capi/owned.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd::testing;

namespace {

template <class T>
struct Job {
  static constexpr int type = sizeof(T) == sizeof(float) ? MLBPGD_FLOAT : MLBPGD_DOUBLE;
  static constexpr std::size_t rows = 150;
  static constexpr std::size_t columns = 70;

  Job() {
    for (std::size_t i = 0; i < data.size(); ++i) data[i] = static_cast<T>(50 + i * i % 61);
    const std::array<std::size_t, 2> psf_shape{2, 3};
    problem.size = sizeof problem;
    problem.psf = mlbpgd_dense(psf.data(), type, 2, psf_shape.data());
    problem.shape[0] = rows;
    problem.shape[1] = columns;
    input = mlbpgd_dense(data.data(), type, 2, problem.shape);
    output = mlbpgd_dense(image.data(), type, 2, problem.shape);
    mlbpgd_options_init(&options, sizeof options, MLBPGD_PRESET_FAST);
    options.smoothing = 0.01;
    options.iterations = 4;
    options.threads = 1;
    summary.size = sizeof summary;
  }

  mlbpgd_status plan(void* workspace = nullptr, std::size_t bytes = 0) {
    return mlbpgd_deconvolution_plan(&problem, &options, workspace, bytes, solver.address());
  }
  mlbpgd_status solve(mlbpgd_progress_callback on_progress = nullptr, void* user = nullptr) {
    return mlbpgd_solve(solver.get(), &input, &output, on_progress, user, &summary);
  }

  mlbpgd::Deconvolution<T> cpp_problem() const { return {{rows, columns}, {psf.data(), {2, 3}}}; }
  /// What the C++ interface makes of the same data.
  std::vector<T> expected(const mlbpgd::Deconvolution<T>& same, const mlbpgd::Options& settings) {
    std::vector<T> result(data.size());
    auto planned = mlbpgd::plan(same, settings);
    BOOST_REQUIRE_MESSAGE(planned, planned.message());
    cpp_summary = planned->solve({data.data(), same.shape}, {result.data(), same.shape});
    return result;
  }

  std::vector<T> psf{1, 2, 1, 2, 5, 3};
  std::vector<T> data = std::vector<T>(rows * columns);
  std::vector<T> image = data;
  std::vector<char> buffer;
  mlbpgd_deconvolution problem{};
  mlbpgd_options options{};
  mlbpgd_array input{};
  mlbpgd_array output{};
  mlbpgd_summary summary{};
  mlbpgd::Summary cpp_summary;
  OwnedSolver solver;
};

template <class T>
void check_every_field_arrives() {
  Job<T> job;
  std::vector<std::uint8_t> mask(job.data.size());
  const std::vector<T> sky(job.data.size(), 2);
  mask[77] = 1;
  job.data[5] = NAN;
  job.problem.boundary = MLBPGD_BOUNDARY_PERIODIC;
  job.problem.background = 3;
  job.problem.background_image = mlbpgd_dense(sky.data(), job.type, 2, job.problem.shape);
  job.problem.mask = mlbpgd_dense(mask.data(), MLBPGD_UINT8, 2, job.problem.shape);
  job.options.levels = 2;
  job.options.start = 40;
  job.options.tolerance = 0;
  job.options.step_rule = MLBPGD_STEP_BACKTRACKING;
  job.options.geometry = MLBPGD_GEOMETRY_LOG_BARRIER;
  job.options.step_scale = 100;
  require_ok(job.plan());
  require_ok(job.solve());

  auto problem = job.cpp_problem();
  problem.boundary = mlbpgd::Boundary::periodic;
  problem.background = 3;
  problem.background_image = {sky.data(), problem.shape};
  problem.mask = {mask.data(), problem.shape};
  mlbpgd::Options options;
  options.smoothing = 0.01;
  options.iterations = 4;
  options.levels = 2;
  options.start = 40;
  options.tolerance = 0;
  options.step_rule = mlbpgd::StepRule::backtracking;
  options.geometry = mlbpgd::Geometry::log_barrier;
  options.step_scale = 100;
  BOOST_TEST((job.image == job.expected(problem, options)));
  BOOST_TEST(job.summary.objective == job.cpp_summary.objective);
  BOOST_TEST(job.summary.work == job.cpp_summary.work);
  BOOST_TEST((job.summary.stop == MLBPGD_STOP_ITERATIONS && job.summary.iterations == 4));
  BOOST_TEST((job.summary.smoothing == 0.01 && std::isnan(job.summary.gap)));
  BOOST_TEST((job.summary.non_finite == 1U && job.summary.negative == 0U));
}

// Calls visit(pixel of the whole image, pixel of the tile).
template <class Visit>
int for_tile(float* whole, const std::size_t* origin, const mlbpgd_array& tile, Visit visit) {
  for (std::size_t y = 0; y < tile.shape[0]; ++y) {
    for (std::size_t x = 0; x < tile.shape[1]; ++x) {
      char* pixel = static_cast<char*>(tile.data) + y * tile.strides[0] + x * tile.strides[1];
      visit(whole[(origin[0] + y) * Job<float>::columns + origin[1] + x],
            *reinterpret_cast<float*>(pixel));
    }
  }
  return 0;
}

int read_tile(void* job, const std::size_t* origin, const mlbpgd_array* tile) {
  return for_tile(static_cast<Job<float>*>(job)->data.data(), origin, *tile,
                  [](float whole, float& part) { part = whole; });
}

int add_tile(void* job, const std::size_t* origin, const mlbpgd_array* tile) {
  return for_tile(static_cast<Job<float>*>(job)->image.data(), origin, *tile,
                  [](float& whole, float part) { whole += part; });
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(c_deconvolution, Job<float>)

BOOST_AUTO_TEST_CASE(priors_give_the_bits_of_cpp) {
  Job<float> job;
  mlbpgd::Options settings;
  settings.smoothing = job.options.smoothing;
  settings.iterations = job.options.iterations;
  auto same = job.cpp_problem();
  same.prior = mlbpgd::Prior<float>::patches();
  job.problem.prior = MLBPGD_PRIOR_PATCHES;
  require_ok(job.plan());
  require_ok(job.solve());
  BOOST_TEST(job.image == job.expected(same, settings));

  static const auto shrink = [](const float* noisy, std::size_t size, double sigma, float* out) {
    for (std::size_t i = 0; i < size; ++i) out[i] = static_cast<float>(noisy[i] * (1 - sigma));
  };
  int answer = 0;
  job.problem.denoiser_user = &answer;
  job.problem.denoiser = [](void* user, const mlbpgd_denoising* task) {
    shrink(static_cast<const float*>(task->noisy.data), task->noisy.shape[0] * task->noisy.shape[1],
           task->sigma, static_cast<float*>(task->denoised.data));
    return *static_cast<int*>(user);
  };
  check_refusal(job.plan(), MLBPGD_INVALID_ARGUMENT, "MLBPGD_PRIOR_DENOISER");
  job.problem.prior = MLBPGD_PRIOR_DENOISER;
  same.prior = mlbpgd::Prior<float>::denoiser(
      [](mlbpgd::View<const float> noisy, double sigma, mlbpgd::View<float> out) {
        shrink(noisy.data(), noisy.size(), sigma, out.data());
        return true;
      });
  require_ok(job.plan());
  require_ok(job.solve());
  BOOST_TEST(job.image == job.expected(same, settings));
  answer = 1;
  check_refusal(job.solve(), MLBPGD_CALLBACK_FAILED, "denoiser");
}

BOOST_AUTO_TEST_CASE(gives_the_bits_of_the_cpp_interface) {
  check_every_field_arrives<float>();
  check_every_field_arrives<double>();
}

BOOST_AUTO_TEST_CASE(a_solver_takes_a_new_psf) {
  Job<float> job;
  job.options.any_psf = 1;
  BOOST_REQUIRE(job.plan().error == MLBPGD_OK);
  job.solve();
  const std::vector<float> before = job.image;
  job.psf[0] = 9;
  BOOST_TEST(mlbpgd_set_psf(job.solver.get(), &job.problem.psf).error == MLBPGD_OK);
  job.solve();
  BOOST_TEST((job.image != before));
  BOOST_TEST(mlbpgd_set_psf(job.solver.get(), &job.input).error == MLBPGD_SHAPE_MISMATCH);
}

BOOST_AUTO_TEST_CASE(noise_and_repairs_arrive_as_in_cpp) {
  Job<float> job;
  job.options.smoothing = NAN;
  job.options.sharpness = 1;
  job.problem.pixel_size[0] = job.problem.pixel_size[1] = 2;
  job.problem.psf_pixel_size[0] = job.problem.psf_pixel_size[1] = 3;
  require_ok(job.plan());
  mlbpgd_summary examined{};
  examined.size = sizeof examined;
  require_ok(mlbpgd_examine(job.solver.get(), &job.input, &examined));
  require_ok(job.solve());

  auto problem = job.cpp_problem();
  problem.pixel_size = {2, 2};
  problem.psf_pixel_size = {3, 3};
  mlbpgd::Options options;
  options.iterations = 4;
  options.sharpness = 1;
  BOOST_TEST((job.image == job.expected(problem, options)));
  BOOST_TEST((examined.smoothing == job.cpp_summary.smoothing));
  BOOST_TEST(examined.noise_gain == job.cpp_summary.noise.value_or(mlbpgd::Noise{}).gain);
  BOOST_TEST(job.summary.psf_resampled_axes == 2U);

  Job<float> plain;
  plain.problem = job.problem;
  plain.options.repair = MLBPGD_REPAIR_NONE;
  require_ok(plain.plan());
  require_ok(plain.solve());
  BOOST_TEST(plain.summary.psf_resampled_axes == 0U);
}

BOOST_AUTO_TEST_CASE(a_short_struct_takes_its_presets_defaults) {
  std::memset(&options, 0x55, sizeof options);
  mlbpgd_options_init(&options, offsetof(mlbpgd_options, smoothing), MLBPGD_PRESET_PAPER);
  BOOST_TEST((options.iterations == 60 && options.levels == 0x55555555));
  options.iterations = 2;
  problem.size = offsetof(mlbpgd_deconvolution, background);
  problem.boundary = 99;
  summary.size = offsetof(mlbpgd_summary, objective);
  summary.objective = -1;
  require_ok(plan());
  require_ok(solve());
  auto paper = mlbpgd::Options::paper();
  paper.iterations = 2;
  BOOST_TEST((image == expected(cpp_problem(), paper)));
  BOOST_TEST((summary.iterations == 2 && summary.objective == -1));
}

BOOST_AUTO_TEST_CASE(solves_in_the_callers_workspace_without_allocating) {
  buffer.resize(mlbpgd_deconvolution_bytes(&problem, &options));
  check_refusal(plan(buffer.data(), buffer.size() - 1), MLBPGD_WORKSPACE_TOO_SMALL,
                std::to_string(buffer.size()));
  BOOST_TEST(solver.get() == nullptr);
  require_ok(plan(buffer.data(), buffer.size()));
  BOOST_TEST(allocations_in([&] { solve(); }) == 0U);
  BOOST_TEST(summary.iterations > 0);

  std::array<char, 1024> table{};
  mlbpgd_level_table(solver.get(), table.data(), table.size());
  BOOST_TEST(std::string(table.data()).find(std::to_string(buffer.size())) != std::string::npos);
  mlbpgd_level_table(solver.get(), table.data(), 6);
  BOOST_TEST(table.data() == "level");
  BOOST_TEST(mlbpgd_warning(solver.get()) == "");
}

BOOST_AUTO_TEST_CASE(the_callback_sees_the_iterate_and_may_stop) {
  require_ok(plan());
  float seen = 0;
  const auto stop_at_two = [](void* corner, const mlbpgd_progress* progress) {
    if (progress->iteration < 2) return 0;
    *static_cast<float*>(corner) = *static_cast<const float*>(progress->image.data);
    return 1;
  };
  require_ok(solve(stop_at_two, &seen));
  BOOST_TEST((summary.stop == MLBPGD_STOP_CANCELLED && summary.iterations == 2));
  BOOST_TEST(seen == image[0], boost::test_tools::tolerance(1e-6F));

  const double before = summary.objective;
  require_ok(mlbpgd_solve_from(solver.get(), &output, &input, &output, nullptr, nullptr, &summary));
  BOOST_TEST(summary.objective < before);
}

BOOST_AUTO_TEST_CASE(tiles_come_and_go_through_callbacks) {
  options.memory_budget = mlbpgd_deconvolution_bytes(&problem, &options) * 3 / 4;
  require_ok(plan());
  require_ok(solve());
  const std::vector<float> from_arrays = image;
  std::fill(image.begin(), image.end(), 0);
  auto* job = static_cast<Job<float>*>(this);
  require_ok(mlbpgd_solve_tiles(solver.get(), read_tile, add_tile, nullptr, job, nullptr));
  BOOST_TEST((image == from_arrays));

  const auto fail = [](void*, const std::size_t*, const mlbpgd_array*) { return 1; };
  check_refusal(mlbpgd_solve_tiles(solver.get(), read_tile, fail, nullptr, job, nullptr),
                MLBPGD_CALLBACK_FAILED, "");
}

BOOST_AUTO_TEST_CASE(separate_solvers_plan_and_run_at_once) {
  require_ok(plan());
  require_ok(solve());
  std::array<Job<float>, 3> jobs;
  std::vector<std::thread> threads;
  threads.reserve(jobs.size());
  for (Job<float>& job : jobs) {
    threads.emplace_back([&job] {
      for (int round = 0; round < 3; ++round) {
        job.plan();
        job.solve();
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const Job<float>& job : jobs) BOOST_TEST((job.image == image));
}

BOOST_AUTO_TEST_CASE(careless_plans_are_refused_by_name) {
  const auto refused = [](const std::string& cause, auto spoil) {
    Job<float> job;
    spoil(job);
    check_refusal(job.plan(), MLBPGD_INVALID_ARGUMENT, cause);
    BOOST_TEST(mlbpgd_deconvolution_bytes(&job.problem, &job.options) == 0U);
  };
  refused("size field is 0", [](auto& job) { job.problem.size = 0; });
  refused("size field", [](auto& job) { job.options.size += 8; });
  refused("PSF is missing", [](auto& job) { job.problem.psf.data = nullptr; });
  refused("uint8", [](auto& job) { job.problem.psf.type = MLBPGD_UINT8; });
  refused("4 axes", [](auto& job) { job.problem.psf.rank = 4; });
  refused("multiples of 4", [](auto& job) { job.problem.psf.strides[1] = 1; });
  refused("boundary", [](auto& job) { job.problem.boundary = 5; });
  refused("preset", [](auto& job) { job.options.preset = -1; });
  refused("mask's type is float", [](auto& job) { job.problem.mask = job.input; });
  check_refusal(mlbpgd_deconvolution_plan(nullptr, nullptr, nullptr, 0, solver.address()),
                MLBPGD_INVALID_ARGUMENT, "null");
  check_refusal(mlbpgd_deconvolution_plan(&problem, nullptr, nullptr, 0, nullptr),
                MLBPGD_INVALID_ARGUMENT, "null");
}

BOOST_AUTO_TEST_CASE(careless_solves_are_refused_and_write_nothing) {
  check_refusal(solve(), MLBPGD_INVALID_ARGUMENT, "null");
  require_ok(plan());
  input.type = MLBPGD_DOUBLE;
  check_refusal(solve(), MLBPGD_INVALID_ARGUMENT, "double; float expected");
  input.type = MLBPGD_FLOAT;
  input.shape[0] = 3;
  check_refusal(solve(), MLBPGD_SHAPE_MISMATCH, "3x70");
  input.data = nullptr;
  check_refusal(solve(), MLBPGD_INVALID_ARGUMENT, "missing");
  BOOST_TEST((image == std::vector<float>(rows * columns)));
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_CASE(c_tomography_gives_the_bits_of_the_cpp_interface) {
  constexpr std::size_t views = 60;
  constexpr std::size_t detectors = 48;
  std::vector<double> angles(views);
  for (std::size_t i = 0; i < views; ++i) angles[i] = 2 * M_PI * static_cast<double>(i) / views;
  mlbpgd::Scan scan({angles.data(), {views}}, detectors);
  scan.detector_spacing = 1.5;
  scan.pixel_size = 0.8;
  scan.center = 25.25;
  scan.fan = mlbpgd::FanBeam{200, 90};
  mlbpgd::Tomography<double> same({24, 30}, scan);
  std::vector<double> expected(same.shape.size());
  for (std::size_t row = 6; row < 15; ++row) std::fill_n(&expected[row * 30 + 12], 11, 1.0);
  std::vector<double> sinogram(views * detectors);
  const mlbpgd::View<double> rays(sinogram.data(), {views, detectors});
  auto projector = plan(mlbpgd::Projection<double>(same.shape, scan));
  BOOST_REQUIRE((projector && projector->forward({expected.data(), same.shape}, rays)));

  mlbpgd_tomography problem;
  mlbpgd_tomography_init(&problem, sizeof problem);
  problem.angles = mlbpgd_dense(angles.data(), MLBPGD_DOUBLE, 1, &views);
  problem.detectors = detectors;
  problem.shape[0] = 24;
  problem.shape[1] = 30;
  problem.type = MLBPGD_DOUBLE;
  problem.detector_spacing = 1.5;
  problem.pixel_size = 0.8;
  problem.source_origin = 200;
  problem.origin_detector = 90;
  const std::array<std::size_t, 2> shape{views, detectors};
  const mlbpgd_array data = mlbpgd_dense(sinogram.data(), MLBPGD_DOUBLE, 2, shape.data());
  require_ok(mlbpgd_tomography_center(&problem, &data, &problem.center));
  BOOST_TEST(std::abs(problem.center - 25.25) < 0.5);

  std::vector<std::uint8_t> mask(sinogram.size());
  mask[25] = 1;
  problem.mask = mlbpgd_dense(mask.data(), MLBPGD_UINT8, 2, shape.data());
  same.mask = {mask.data(), rays.shape()};
  same.scan.center = problem.center;
  same.lower = problem.lower = 0.01;
  same.upper = problem.upper = 0.9;
  problem.loss = MLBPGD_LOSS_SQUARES;
  same.loss = mlbpgd::Loss::squares;
  BOOST_TEST(mlbpgd_tomography_bytes(&problem, nullptr) == workspace_bytes(same));

  OwnedSolver solver;
  std::vector<double> image(expected.size());
  const mlbpgd_array output = mlbpgd_dense(image.data(), MLBPGD_DOUBLE, 2, problem.shape);
  require_ok(mlbpgd_tomography_plan(&problem, nullptr, nullptr, 0, solver.address()));
  require_ok(mlbpgd_solve(solver.get(), &data, &output, nullptr, nullptr, nullptr));
  auto planned = plan(same);
  BOOST_REQUIRE((planned && planned->solve(rays, {expected.data(), same.shape})));
  BOOST_TEST((image == expected));
  BOOST_TEST(image[10 * 30 + 17] > 0.8);

  problem.method = MLBPGD_SCAN_FBP;
  same.method = mlbpgd::ScanMethod::fbp;
  OwnedSolver preview;
  require_ok(mlbpgd_tomography_plan(&problem, nullptr, nullptr, 0, preview.address()));
  require_ok(mlbpgd_solve(preview.get(), &data, &output, nullptr, nullptr, nullptr));
  BOOST_TEST((image != expected));
  BOOST_REQUIRE(plan(same)->solve(rays, {expected.data(), same.shape}));
  BOOST_TEST((image == expected));
}
