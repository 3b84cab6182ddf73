// That the coarse levels of preset `fast` are used, and are right: a wrong one only costs time.
#include "solver/multilevel/coarse_trigger.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

/// A wide bell well to one side of the centre, so that its mirror image lies elsewhere.
Array<float> lopsided_psf() { return cropped(gaussian<float>({61, 61}, 3), {10, 20}, {31, 31}); }

/// The same objective and start, with a coarse condition that never holds.
Options without_corrections(Options options) {
  options.coarse_condition = CoarseCondition::gradient_norm;
  options.kappa = 0.999;
  return options;
}

double work_to_reach(double objective, const Deconvolution<float>& problem,
                     const Array<float>& counts, const Options& options) {
  Array<float> image(counts.shape);
  const auto above = [&](const Progress<float>& now) {
    return now.iteration == 0 || now.objective > objective;
  };
  return plan(problem, options)->solve(counts.view(), image.view(), above).work;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(levels)

BOOST_AUTO_TEST_CASE(cycles_remove_the_smooth_error_that_steps_leave) {
  const auto psf = gaussian<float>({13, 13}, 1.5);
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::cells, {128, 128}, 4), psf), 1);
  const Deconvolution<float> problem(counts.shape, psf.view());
  Options options = fixed(300, 40);
  options.start = 3;
  options.coarse_start = false;
  const Summary cycled = restore(problem, counts, options).summary;
  BOOST_TEST(cycled.corrections >= 2);

  options.iterations = 1000;
  options = without_corrections(options);
  BOOST_TEST(work_to_reach(cycled.objective, problem, counts, options) > 1.5 * cycled.work);
}

// `levels = 1` poses the same objective, and starts from the pilot.
BOOST_AUTO_TEST_CASE(a_default_that_needs_v_cycles_takes_them_and_halves_the_work) {
  Options steps = fixed(0, 1000);
  steps.smoothing.reset();
  steps.levels = 1;
  for (const Array<float>& psf : {gaussian<float>({31, 31}, 4), gaussian<float>({49, 49}, 7)}) {
    for (const double photons : {15, 1000}) {
      BOOST_TEST_INFO_SCOPE(psf.shape[0] << " taps, " << photons << " photons");
      const auto counts =
          photon_counts(convolved(make_scene<float>(Scene::patches, {160, 160}, photons), psf), 1);
      const Summary cycled = restore(counts, psf).summary;
      BOOST_TEST(cycled.corrections >= 1);
      BOOST_TEST(2 * cycled.work <
                 work_to_reach(cycled.objective, {counts.shape, psf.view()}, counts, steps));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_widefield_stack_takes_v_cycles_from_any_start) {
  const auto psf = cone_psf(1.5);
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::cells, {24, 48, 48}, 30), psf), 1);
  Options options;
  for (const bool coarse_start : {true, false}) {
    options.coarse_start = coarse_start;
    const Summary cycled = restore(counts, psf, options).summary;
    BOOST_TEST(cycled.corrections >= 1);
    Options steps = options;
    steps.levels = 1;
    steps.tolerance = 0;
    BOOST_TEST(cycled.work <
               work_to_reach(cycled.objective, {counts.shape, psf.view()}, counts, steps));
  }
}

BOOST_AUTO_TEST_CASE(under_a_narrow_psf_the_levels_cost_nothing) {
  Options one;
  one.levels = 1;
  const auto psf = gaussian<float>({13, 13}, 1.5);
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::patches, {80, 80}, 1000), psf), 1);
  BOOST_TEST(restore(counts, psf).summary.work == restore(counts, psf, one).summary.work);
}

// In so bright a stack the error is rough, and only momentum removes it.
BOOST_AUTO_TEST_CASE(corrections_that_do_not_pay_cost_little) {
  const auto psf = cone_psf();
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::stars, {16, 32, 32}, 1e6), psf), 1);
  const Deconvolution<float> problem(counts.shape, psf.view());
  Options options;
  options.tolerance = 0;
  options.iterations = 60;
  const Summary stepped = restore(problem, counts, without_corrections(options)).summary;
  options.iterations = 200;
  BOOST_TEST(work_to_reach(stepped.objective, problem, counts, options) < 1.15 * stepped.work);
}

BOOST_AUTO_TEST_CASE(a_correction_must_beat_the_steps_whose_momentum_it_takes) {
  const auto tries = [](double later_gain) {
    detail::Level<float> fine;
    fine.patience = 12;
    detail::CoarseTrigger<float> trigger;
    int count = 0;
    int steps = 0;
    for (int iteration = 0; iteration < 100; ++iteration) {
      const bool asked = trigger.fires({}, fine, fine);
      count += asked ? 1 : 0;
      steps = asked ? 0 : steps + 1;
      // A step gains 1 once it has its momentum, and the first correction more.
      trigger.record({}, asked,
                     !asked       ? std::min(steps / 8.0, 1.0)
                     : count == 1 ? 2
                                  : later_gain,
                     1);
    }
    return count;
  };
  BOOST_TEST(tries(0.5) <= 5);
  BOOST_TEST(tries(1.5) >= 25);
}

BOOST_AUTO_TEST_CASE(without_a_penalty_the_levels_cost_only_their_start) {
  const auto psf = gaussian<float>({13, 13}, 1.5);
  const auto counts =
      photon_counts(convolved(make_scene<float>(Scene::patches, {80, 80}, 1000), psf), 1);
  const Deconvolution<float> problem(counts.shape, psf.view());
  Options one = fixed(0, 50);
  one.levels = 1;
  const Summary plain = restore(problem, counts, one).summary;
  BOOST_TEST(restore(problem, counts, fixed(0, 50)).summary.corrections == 0);
  BOOST_TEST(work_to_reach(plain.objective, problem, counts, fixed(0, 100)) <= plain.work + 3.25);
}

BOOST_AUTO_TEST_CASE(the_coarse_start_of_a_lopsided_psf_is_in_the_right_place) {
  const auto truth = make_scene<float>(Scene::cells, {128, 128}, 2000);
  const auto psf = normalised(lopsided_psf());
  Deconvolution<float> problem(truth.shape, psf.view());
  problem.boundary = Boundary::periodic;
  const auto counts = photon_counts(convolved(truth, psf, problem.boundary), 1);
  const auto start = restore(problem, counts, fixed(0, 0));
  BOOST_TEST(relative_error(start.image, truth) < relative_error(counts, truth) / 3);
}

BOOST_AUTO_TEST_CASE(neither_the_step_rule_nor_the_coarse_operator_changes_the_edges) {
  const auto psf = lopsided_psf();
  const Deconvolution<float> problem({80, 80}, psf.view());
  const auto grid = [&](const Options& options) {
    return plan(problem, options)->levels().rows[0].shape;
  };
  Options options;
  options.step_rule = StepRule::constant;
  options.coarse_operator = CoarseOperator::unscaled;
  BOOST_TEST((grid(options) == grid({}) && grid(options) != problem.shape));
  BOOST_TEST((grid(Options::paper()) == problem.shape));
}

BOOST_AUTO_TEST_SUITE_END()
