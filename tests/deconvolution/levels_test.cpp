// That the coarse levels of preset `fast` are used, and are right: a wrong one only costs time.
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

/// A wide bell well to one side of the centre, so that its mirror image lies elsewhere.
Array<float> lopsided_psf() { return cropped(gaussian<float>({61, 61}, 3), {10, 20}, {31, 31}); }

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

  // The same objective, with a coarse condition that never holds.
  options.iterations = 1000;
  options.coarse_condition = CoarseCondition::gradient_norm;
  options.kappa = 0.999;
  BOOST_TEST(work_to_reach(cycled.objective, problem, counts, options) > 1.5 * cycled.work);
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
