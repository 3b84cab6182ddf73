#include "mlbpgd/tomography.hpp"

#include <boost/test/unit_test.hpp>
#include <numeric>
#include <string>

#include "mlbpgd/projector.hpp"
#include "support/allocations.hpp"
#include "support/ellipses.hpp"

namespace mlbpgd::testing {
namespace {

using Values = std::vector<float>;

struct Outcome {
  Values image;
  Summary summary;
  std::vector<double> objectives;
  std::string warning;

  bool descends() const { return std::is_sorted(objectives.rbegin(), objectives.rend()); }
};

/// A scan of the phantom; tests change it before they call solve().
struct Experiment {
  explicit Experiment(std::size_t side = 64, std::vector<double> view_angles = even_angles(40))
      : angles(std::move(view_angles)),
        problem({side, side}, scan_of(angles, side)),
        phantom(0.48 * static_cast<double>(side)) {}

  Shape rays_shape() const { return {angles.size(), problem.scan.detectors}; }
  Values rays() const { return phantom.sinogram<float>(problem.scan); }

  Outcome solve(const Values& sinogram, const Values& start = {}) const {
    auto solver = plan(problem, options);
    BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
    Outcome outcome;
    outcome.image.resize(problem.shape.size());
    const auto record = [&](const Progress<float>& progress) {
      if (progress.iteration > 0) outcome.objectives.push_back(progress.objective);
      return true;
    };
    outcome.summary = solver->solve_from({start.empty() ? nullptr : start.data(), problem.shape},
                                         {sinogram.data(), rays_shape()},
                                         {outcome.image.data(), problem.shape}, record);
    BOOST_TEST_REQUIRE(static_cast<bool>(outcome.summary), outcome.summary.message());
    BOOST_TEST(outcome.descends());
    BOOST_TEST(std::all_of(outcome.image.begin(), outcome.image.end(), [&](float value) {
      return value >= static_cast<float>(problem.lower) &&
             value <= static_cast<float>(problem.upper);
    }));
    outcome.warning = solver->warning();
    return outcome;
  }

  double error(const Outcome& outcome) const {
    return relative_distance(outcome.image, phantom.image(problem.shape, problem.scan.pixel_size));
  }
  double error_from(const Values& sinogram) const { return error(solve(sinogram)); }

  Values project(const Values& values, bool adjoint = false) const {
    auto projector = plan(Projection<float>(problem.shape, problem.scan));
    Values result(adjoint ? problem.shape.size() : rays_shape().size());
    BOOST_REQUIRE(
        adjoint
            ? projector->adjoint({values.data(), rays_shape()}, {result.data(), problem.shape})
            : projector->forward({values.data(), problem.shape}, {result.data(), rays_shape()}));
    return result;
  }

  std::vector<double> angles;
  Tomography<float> problem;
  Ellipses phantom;
  Options options;
};

Values scaled(Values values, float factor, float added = 0) {
  for (float& value : values) value = value * factor + added;
  return values;
}

double loss_term(Loss loss, double y, double b) {
  if (loss == Loss::squares) return (y - b) * (y - b) / 2;
  if (loss == Loss::poisson) std::swap(y, b);
  return y * std::log(y / b) - y + b;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(tomography)

BOOST_AUTO_TEST_CASE(one_level_of_the_papers_preset_is_b_smart) {
  Experiment e(15, even_angles(6));
  e.options = Options::paper();
  e.options.levels = 1;
  e.options.iterations = 5;
  e.problem.upper = 1;
  const Values b = scaled(e.rays(), 1, 0.5F);
  const Values column_sums = e.project(Values(b.size(), 1), true);
  const float tau = 1 / *std::max_element(column_sums.begin(), column_sums.end());
  Values x(15 * 15, 0.5F);
  for (int iteration = 0; iteration < 5; ++iteration) {
    Values ratios = e.project(x);
    for (std::size_t i = 0; i < b.size(); ++i) ratios[i] = std::log(ratios[i] / b[i]);
    const Values gradient = e.project(ratios, true);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const float odds = x[i] / (1 - x[i]) * std::exp(-tau * gradient[i]);
      x[i] = odds / (1 + odds);
    }
  }
  BOOST_TEST(relative_distance(e.solve(b).image, x) < 1e-5);
}

BOOST_AUTO_TEST_CASE(the_papers_coarse_corrections_gain_on_one_level) {
  Experiment e(63, even_angles(32));
  e.options = Options::paper();
  e.options.iterations = 8;
  e.options.kappa = 0.4;  // the paper's 0.49 is for large grids
  e.problem.upper = 1;
  const Outcome three = e.solve(e.rays());
  e.options.levels = 1;
  BOOST_TEST(three.summary.corrections > 0);
  BOOST_TEST(three.summary.objective < 0.7 * e.solve(e.rays()).summary.objective);
}

BOOST_AUTO_TEST_CASE(conjugate_steps_are_not_interrupted_after_a_coarse_start) {
  Experiment e(63, even_angles(12));
  e.options.smoothing = 0.0;
  e.options.tolerance = 0;
  e.options.iterations = 12;
  BOOST_TEST(e.solve(e.rays()).summary.corrections == 0);
  e.options.coarse_start = false;
  BOOST_TEST(e.solve(e.rays()).summary.corrections > 0);
}

BOOST_AUTO_TEST_CASE(every_loss_ends_at_its_constrained_minimum) {
  for (const Loss loss : {Loss::smart, Loss::poisson, Loss::squares}) {
    BOOST_TEST_INFO_SCOPE("loss " << static_cast<int>(loss));
    Experiment e(10, even_angles(36));
    e.problem.loss = loss;
    e.problem.upper = 0.6;
    e.options.smoothing = 0;
    e.options.iterations = 600;
    e.options.tolerance = 0;
    e.options.levels = 2;
    const Values b = with_noise(scaled(e.rays(), 1, 0.6F), 0.02);
    const Outcome outcome = e.solve(b);
    Values y = e.project(outcome.image);
    double objective = 0;
    for (std::size_t i = 0; i < b.size(); ++i) {
      objective += loss_term(loss, y[i], b[i]);
      y[i] = static_cast<float>(
          (loss_term(loss, y[i] + 1e-5, b[i]) - loss_term(loss, y[i] - 1e-5, b[i])) / 2e-5);
    }
    BOOST_TEST(outcome.summary.objective == objective, boost::test_tools::tolerance(1e-3));
    // By convexity, no point of the box is lower by more than the linearisation promises.
    const Values gradient = e.project(y, true);
    double gap = 0;
    for (std::size_t i = 0; i < gradient.size(); ++i) {
      gap += gradient[i] * (outcome.image[i] - (gradient[i] > 0 ? 0 : 0.6));
    }
    // The bound is of first order, so it stays at 1 or 2% where float can see no more decrease.
    BOOST_TEST(gap < 0.05 * objective);
  }
}

BOOST_AUTO_TEST_CASE(subsets_beat_whole_steps_and_their_work_is_counted) {
  Experiment e(96, even_angles(64));
  e.options.smoothing = 0;
  e.options.levels = 1;
  e.options.iterations = 2;
  const Outcome swept = e.solve(e.rays());
  BOOST_TEST(swept.summary.work == 0.5 + 2 * 1.5);
  e.options.subsets = 1;
  e.options.iterations = 8;
  BOOST_TEST(swept.summary.objective < e.solve(e.rays()).summary.objective);
}

BOOST_AUTO_TEST_CASE(the_automatic_weight_is_near_the_best_and_can_be_reused) {
  for (const auto& [noise, method] : {std::pair{0.005, ScanMethod::filtered},
                                      {0.04, ScanMethod::filtered},
                                      {0.02, ScanMethod::multilevel}}) {
    Experiment e(96, even_angles(48));
    e.problem.method = method;
    const Values b = with_noise(e.rays(), noise);
    const Outcome automatic = e.solve(b);
    BOOST_TEST(automatic.summary.negative > 0U);
    e.options.smoothing = automatic.summary.smoothing;
    BOOST_TEST((e.solve(b).image == automatic.image));
    for (const double factor : {0.0, 0.1, 10.0}) {
      e.options.smoothing = factor * automatic.summary.smoothing.value();
      BOOST_TEST(e.error(automatic) < e.error_from(b));
    }
  }
}

BOOST_AUTO_TEST_CASE(the_image_scales_with_the_data_and_the_unit_of_length) {
  for (const Loss loss : {Loss::smart, Loss::poisson, Loss::squares}) {
    Experiment e;
    e.problem.loss = loss;
    const Values b = with_noise(e.rays(), 0.01);
    const Values image = e.solve(b).image;
    for (const float factor : {1e-6F, 1e6F}) {
      BOOST_TEST(relative_distance(e.solve(scaled(b, factor)).image, scaled(image, factor)) < 1e-2);
    }
    e.problem.scan.pixel_size = e.problem.scan.detector_spacing = 1e-3;
    BOOST_TEST(relative_distance(e.solve(b).image, scaled(image, 1e3F)) < 1e-2);
  }
}

BOOST_AUTO_TEST_CASE(untidy_angles_are_as_good_as_tidy_ones) {
  const auto error_with = [](std::vector<double> angles) {
    const Experiment e(64, std::move(angles));
    return e.error_from(e.rays());
  };
  const double tidy = error_with(even_angles(40));
  BOOST_TEST(tidy < 0.08);
  BOOST_TEST(error_with(even_angles(41, 184.5)) < 1.1 * tidy);
  BOOST_TEST(error_with(even_angles(81, 364.5)) < 1.2 * tidy);
  BOOST_TEST(error_with(even_angles(40, 40 * 111.246)) < 1.2 * tidy);
  auto shuffled = even_angles(40);
  std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937(1));
  BOOST_TEST(error_with(shuffled) == tidy);
}

BOOST_AUTO_TEST_CASE(an_oblong_off_centre_fan_scan_is_reconstructed) {
  Experiment e(64, even_angles(70, 360));
  e.problem.shape = {100, 117};
  e.problem.scan.detectors = 120;
  e.problem.scan.pixel_size = 0.6;
  e.problem.scan.center = 63.4;
  e.problem.scan.fan = FanBeam{90, 45};
  const Outcome outcome = e.solve(e.rays());
  BOOST_TEST(e.error(outcome) < 0.06);
  BOOST_TEST(outcome.warning == "");
}

BOOST_AUTO_TEST_CASE(low_emission_counts_keep_their_total) {
  Experiment e;
  e.problem.loss = Loss::poisson;
  Values counts = e.rays();
  std::mt19937 random(4);
  for (float& count : counts) {
    count = count > 0 ? static_cast<float>(std::poisson_distribution<int>(count)(random)) : 0;
  }
  const Outcome outcome = e.solve(counts);
  const Values fitted = e.project(outcome.image);
  BOOST_TEST(e.error(outcome) < 0.3);
  BOOST_TEST(std::accumulate(fitted.begin(), fitted.end(), 0.0) ==
                 std::accumulate(counts.begin(), counts.end(), 0.0),
             boost::test_tools::tolerance(0.03));
}

BOOST_AUTO_TEST_CASE(bad_rays_leave_no_streaks) {
  Experiment e;
  Values b = with_noise(e.rays(), 0.005);
  const double clean = e.error_from(b);
  std::vector<std::uint8_t> mask(b.size());
  e.problem.mask = {mask.data(), e.rays_shape()};
  std::fill_n(&b[5 * 64], 64, NAN);
  b[9 * 64 + 30] = INFINITY;
  std::fill_n(&b[33 * 64], 64, 0);
  b[2 * 64] = -1e4;
  b[12 * 64 + 25] = 0;
  b[20 * 64 + 35] = b[20 * 64 + 36] = -3;
  b[30 * 64 + 20] = 1e9;
  mask[30 * 64 + 20] = 1;
  const Outcome outcome = e.solve(b);
  BOOST_TEST(outcome.summary.non_finite == 65U);
  BOOST_TEST(e.error(outcome) < 1.15 * clean);
}

BOOST_AUTO_TEST_CASE(the_step_rule_does_not_change_the_offset) {
  Experiment e;
  e.options.smoothing = 0.0;
  e.options.iterations = 1;
  const double offset = e.solve(e.rays()).summary.offset;
  e.options.step_rule = StepRule::constant;
  BOOST_TEST(e.solve(e.rays()).summary.offset == offset);
  e.options.paper_problem = true;
  BOOST_TEST(e.solve(e.rays()).summary.offset < offset / 100);
}

BOOST_AUTO_TEST_CASE(an_empty_slice_gives_zeros) {
  const Experiment e;
  for (const float value : {0.0F, -1.0F, NAN}) {
    BOOST_TEST((e.solve(Values(e.rays_shape().size(), value)).image == Values(64 * 64, 0)));
  }
}

BOOST_AUTO_TEST_CASE(a_wide_object_draws_a_warning_and_a_larger_image_helps) {
  Experiment e;
  e.phantom = Ellipses(54);
  const Outcome narrow = e.solve(e.rays());
  BOOST_TEST(narrow.warning.find("wider than the field of view") != std::string::npos);
  e.problem.shape = {96, 96};
  const Outcome wide = e.solve(e.rays());
  BOOST_TEST(wide.warning == "");
  const auto seen = [](const Values& image, std::size_t side) {
    Values inside;
    const double middle = static_cast<double>(side - 1) / 2;
    for (std::size_t i = 0; i < image.size(); ++i) {
      const std::size_t row = i / side;
      if (std::hypot(static_cast<double>(row) - middle, static_cast<double>(i % side) - middle) <
          31) {
        inside.push_back(image[i]);
      }
    }
    return inside;
  };
  const Values truth = seen(e.phantom.image<float>({64, 64}), 64);
  BOOST_TEST(relative_distance(seen(wide.image, 96), truth) <
             0.8 * relative_distance(seen(narrow.image, 64), truth));
}

BOOST_AUTO_TEST_CASE(a_start_on_or_outside_the_bounds_is_not_stuck) {
  Experiment e;
  e.problem.upper = 1;
  e.options.smoothing = 0.3;
  const double usual = e.error_from(e.rays());
  for (const float start : {-3.0F, 0.0F, 1.0F, 50.0F}) {
    e.options.start.reset();
    BOOST_TEST(e.error(e.solve(e.rays(), Values(64 * 64, start))) < 1.2 * usual);
    e.options.start = start;
    BOOST_TEST(e.error_from(e.rays()) < 1.2 * usual);
  }
}

BOOST_AUTO_TEST_CASE(bounds_may_lie_below_zero) {
  Experiment e;
  e.problem.lower = -0.1;
  BOOST_TEST(e.error_from(e.rays()) < 0.1);
  e.problem.lower = -HUGE_VAL;
  BOOST_TEST(e.error_from(e.rays()) < 0.1);
  e.options.smoothing = 0;
  BOOST_TEST(std::string(plan(e.problem, e.options).message()).find("squares") !=
             std::string::npos);
  e.problem.loss = Loss::squares;
  const Values image = e.solve(scaled(e.rays(), -1)).image;
  BOOST_TEST(relative_distance(scaled(image, -1), e.phantom.image({64, 64})) < 0.15);
  e.problem.upper = -HUGE_VAL;
  BOOST_TEST(std::string(plan(e.problem).message()).find("lower must be less") !=
             std::string::npos);
}

BOOST_AUTO_TEST_CASE(tiny_problems_are_solved) {
  for (const std::size_t side : {1, 2, 5}) {
    for (const std::size_t views : {1, 3, 9}) {
      Experiment e(side, even_angles(views));
      e.options.levels = 4;
      const Values b = e.project(Values(side * side, 2));
      BOOST_TEST(relative_distance(e.project(e.solve(b).image), b) < 0.02);
    }
  }
}

BOOST_AUTO_TEST_CASE(solves_stay_in_their_workspace_and_repeat_on_any_threads) {
  Experiment e(101, even_angles(37));
  e.options.iterations = 12;
  const Values b = with_noise(e.rays(), 0.01);
  const Values expected = e.solve(b).image;
  e.options.threads = 2;
  const std::size_t bytes = workspace_bytes(e.problem, e.options);
  std::vector<unsigned char> memory(bytes + 64, 0xff);
  BOOST_TEST(!plan(e.problem, e.options, {memory.data(), bytes - 1}));
  auto solver = plan(e.problem, e.options, {memory.data(), bytes});
  const Values other = scaled(b, 3, 1);
  Values image(expected.size());
  BOOST_TEST(allocations_in([&] {
               for (const Values* data : {&other, &b}) {
                 solver->solve({data->data(), e.rays_shape()}, {image.data(), e.problem.shape});
               }
             }) == 0U);
  BOOST_TEST((image == expected));
  BOOST_TEST(std::count(memory.end() - 64, memory.end(), 0xff) == 64);

  const Experiment large(1023, even_angles(200));
  BOOST_TEST(workspace_bytes(large.problem, e.options) < 25 * large.problem.shape.size());
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace mlbpgd::testing
