// What a deconvolution computes, and what it makes of careless input.
#include <algorithm>

#include "core/failure.hpp"
#include "core/simd.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// A tail to the right and a ghost below it.
Array<float> lopsided_psf() {
  Array<float> psf({8, 11});
  for (std::size_t k = 0; k < 6; ++k) psf.view()(4, 5 + k) = std::pow(0.7F, static_cast<float>(k));
  psf.view()(7, 8) = 0.6F;
  return normalised(psf);
}

struct Blurred {
  Array<float> truth = make_scene<float>(Scene::patches, {70, 81}, 500);
  Array<float> psf = gaussian<float>({9, 9}, 1.5);
  Array<float> counts = photon_counts(convolved(truth, psf), 2);
  Deconvolution<float> problem{truth.shape, psf.view()};

  double error(const Restored<float>& result) const { return relative_error(result.image, truth); }
  std::string refusal(const Options& options = {}) const {
    BOOST_TEST(workspace_bytes(problem, options) == 0U);
    return plan(problem, options).message();
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(deconvolution, Blurred)

#ifndef MLBPGD_FLOAT_ONLY
BOOST_AUTO_TEST_CASE(the_result_satisfies_the_optimality_conditions) {
  for (const Boundary boundary : {Boundary::reflect, Boundary::zero, Boundary::periodic}) {
    for (const auto& [shape, taps] :
         {std::array<Shape, 2>{{{41}, {4}}}, {{{12, 9}, {3, 4}}}, {{{4, 6, 7}, {2, 3, 3}}}}) {
      auto kernel = uniform<double>(taps, 1, 0, 0.2);
      kernel.view()(taps[0] / 2, taps[1] / 2, taps[2] / 2) = 1;
      kernel = normalised(kernel);
      const auto data = uniform<double>(shape, 2, 0, 20);
      Deconvolution<double> small{shape, kernel.view()};
      small.boundary = boundary;
      small.background = 1.5;
      const auto result = restore(small, data, fixed(0, 400));
      Array<double> residual = convolved(result.image, kernel, boundary);
      double divergence = 0;
      for (std::size_t i = 0; i < shape.size(); ++i) {
        const double y = residual.values[i] + 1.5;
        divergence += data.values[i] * std::log(data.values[i] / y) - data.values[i] + y;
        residual.values[i] = 1 - data.values[i] / y;
      }
      const Array<double> gradient = convolved(residual, kernel, boundary, true);
      double violation = 0;
      for (std::size_t i = 0; i < shape.size(); ++i) {
        violation =
            std::max(violation, std::abs(std::min(result.image.values[i], gradient.values[i])));
      }
      BOOST_TEST(violation < 1e-3);
      BOOST_TEST(result.summary.objective == divergence, tolerance(1e-9));
      BOOST_TEST(result.objectives.size() == 400U);
      BOOST_TEST(std::is_sorted(result.objectives.rbegin(), result.objectives.rend()));
    }
  }
}

BOOST_AUTO_TEST_CASE(both_presets_reach_the_same_minimum) {
  const auto kernel = gaussian<double>({3, 3}, 0.6);
  const auto data = uniform<double>({7, 7}, 1, 0.4, 0.6);
  for (const double smoothing : {0.0, 0.05}) {
    Options paper = fixed(smoothing, 6000, Options::paper());
    paper.step_scale = 20;
    paper.kappa = 0.1;  // the gradient of noise is rough
    Deconvolution<double> mirrored{data.shape, kernel.view()};
    mirrored.boundary = Boundary::reflect;
    const auto slow = restore(mirrored, data, paper);
    Options quick = fixed(smoothing, 200);
    quick.paper_problem = true;
    const auto fast = restore(mirrored, data, quick);
    BOOST_TEST(slow.summary.corrections > 0);
    BOOST_TEST(relative_error(slow.image, fast.image) < 1e-3);
  }
}
#endif

BOOST_AUTO_TEST_CASE(defaults_rival_the_best_iterate_of_richardson_lucy) {
  const auto gain_on = [&](Scene scene, double brightness, double sharpness) {
    truth = make_scene<float>(scene, {110, 110}, brightness);
    counts = photon_counts(convolved(truth, psf), 3);
    Options options;
    options.sharpness = sharpness;
    return decibels_gained(error(restore(counts, psf, options)),
                           best_richardson_lucy(counts, psf, truth));
  };
  double mean_gain = 0;
  for (const Scene scene : {Scene::patches, Scene::stars}) {
    for (const double brightness : {1000, 15}) {
      const double gain = gain_on(scene, brightness, 0);
      BOOST_TEST(gain > -0.5,
                 "scene " << static_cast<int>(scene) << " at " << brightness << ": " << gain);
      mean_gain += gain / 4;
    }
  }
  BOOST_TEST(mean_gain > 0.3);
  // On a smooth scene that iterate is the first. It blurs faint spots, which the default must not.
  BOOST_TEST(gain_on(Scene::cells, 15, 0) > -5.5);
  BOOST_TEST(gain_on(Scene::cells, 15, -3) > -0.5);
}

BOOST_AUTO_TEST_CASE(coarse_levels_save_work_under_a_wide_blur) {
  const auto wide = gaussian<float>({25, 25}, 4.5);
  counts = photon_counts(convolved(make_scene<float>(Scene::patches, {96, 96}, 1000), wide), 1);
  Options single = fixed(0, 18);
  single.levels = 1;
  const Summary plain = restore(counts, wide, single).summary;
  const Summary multilevel = restore(counts, wide, fixed(0, 5)).summary;
  BOOST_TEST(multilevel.objective < plain.objective);
  BOOST_TEST(multilevel.work < 0.6 * plain.work);
}

BOOST_AUTO_TEST_CASE(the_reported_weight_reproduces_the_result) {
  const auto automatic = restore(counts, psf);
  Options options;
  options.smoothing = automatic.summary.smoothing;
  const auto reused = restore(counts, psf, options);
  BOOST_TEST((reused.image.values == automatic.image.values));
  BOOST_TEST((automatic.summary.stop == Stop::converged));
  BOOST_TEST(std::is_sorted(automatic.objectives.rbegin(), automatic.objectives.rend()));
}

BOOST_AUTO_TEST_CASE(correlated_noise_does_not_switch_the_smoothing_off) {
  truth = make_scene<float>(Scene::cells, {200, 200}, 30);
  const Array<float> resampling({2, 2}, 0.25F);
  counts = photon_counts(convolved(truth, psf), 1);
  const double plain = error(restore(counts, psf));
  counts = convolved(counts, resampling);
  truth = convolved(truth, resampling);
  BOOST_TEST(error(restore(counts, psf)) < plain);
}

BOOST_AUTO_TEST_CASE(one_wild_pixel_or_bright_star_does_not_spoil_the_rest) {
  truth = make_scene<float>(Scene::patches, {128, 128}, 60);
  const auto far_error = [&](const Array<float>& data) {
    return relative_error(cropped(restore(data, psf).image, {50, 0}, {78, 128}),
                          cropped(truth, {50, 0}, {78, 128}));
  };
  counts = photon_counts(convolved(truth, psf), 1);
  const double clean = far_error(counts);
  for (const float wild : {65535.0F, -9999.0F, -3e38F}) {
    counts.view()(20, 20) = wild;
    BOOST_TEST(decibels_gained(far_error(counts), clean) > -0.5, "with a pixel of " << wild);
  }
  Array<float> with_star = truth;
  with_star.view()(20, 20) = 1e5;
  BOOST_TEST(decibels_gained(far_error(photon_counts(convolved(with_star, psf), 1)), clean) > -0.5);
}

BOOST_AUTO_TEST_CASE(the_default_edge_suits_a_thin_stack_cut_from_a_specimen) {
  const auto specimen = make_scene<float>(Scene::patches, {40, 24, 24}, 2000, 3);
  const auto deep = gaussian<float>({15, 3, 3}, 2.5);
  truth = cropped(specimen, {15, 0, 0}, {10, 24, 24});
  counts = cropped(photon_counts(convolved(specimen, deep), 1), {15, 0, 0}, truth.shape);
  Deconvolution<float> stack{truth.shape, deep.view()};
  const double automatic = error(restore(stack, counts));
  stack.boundary = Boundary::reflect;
  BOOST_TEST(decibels_gained(automatic, error(restore(stack, counts))) > 0.5);
}

BOOST_AUTO_TEST_CASE(the_default_edge_does_not_ring_on_a_crop) {
  const auto scene = make_scene<float>(Scene::patches, {100, 100}, 20000);
  psf = lopsided_psf();
  truth = cropped(scene, {20, 20}, {50, 60});
  counts = cropped(photon_counts(convolved(scene, psf), 1), {20, 20}, truth.shape);
  Deconvolution<float> crop{truth.shape, psf.view()};
  const double automatic = error(restore(crop, counts));
  crop.boundary = Boundary::reflect;
  BOOST_TEST(automatic < error(restore(crop, counts)));
  BOOST_TEST(automatic < relative_error(counts, truth) / 3);
}

BOOST_AUTO_TEST_CASE(an_even_asymmetric_psf_neither_shifts_nor_mirrors) {
  Array<float> point({31, 32});
  point.view()(12, 17) = 1000;
  const auto result = restore(convolved(point, lopsided_psf()), lopsided_psf());
  BOOST_TEST(result.image.view()(12, 17) > 900);
}

BOOST_AUTO_TEST_CASE(a_psf_longer_than_the_stack_does_not_wrap_around) {
  Array<float> stack({8, 12, 12}, 1);
  stack.view()(0, 6, 6) = 5000;
  const auto deep = gaussian<float>({21, 5, 5}, 1.5);
  const auto result = restore(convolved(stack, deep), deep);
  BOOST_TEST(result.image.view()(0, 6, 6) > 2000);
  BOOST_TEST(result.image.view()(7, 6, 6) < 10);
}

BOOST_AUTO_TEST_CASE(flat_and_dark_images_stay_so) {
  for (const Shape& shape : {Shape{40, 33}, Shape{1, 1}, Shape{2, 90}}) {
    for (const Array<float>& kernel : {psf, lopsided_psf()}) {
      const Array<float> flat(shape, 100);
      BOOST_TEST(relative_error(restore(flat, kernel).image, flat) < 1e-4);
      BOOST_TEST(total(restore(Array<float>(shape), kernel).image) == 0);
    }
  }
  std::fill_n(counts.data(), 30 * counts.shape[1], 0.0F);
  for (const Array<float>& kernel : {psf, lopsided_psf()}) {
    BOOST_TEST(total(cropped(restore(counts, kernel).image, {}, {18, 81})) < 18 * 81 * 0.01);
  }
}

BOOST_AUTO_TEST_CASE(the_units_of_data_and_psf_do_not_matter) {
  Options options;  // rounding can move the automatic stop by a few steps
  options.iterations = 12;
  options.tolerance = 0;
  const auto reference = restore(counts, psf, options);
  BOOST_TEST(total(reference.image) == total(counts), tolerance(0.01));
  for (const float factor : {1e-6F, 1e6F}) {
    const auto result = restore(scaled(counts, factor), psf, options);
    BOOST_TEST(relative_error(scaled(result.image, 1 / factor), reference.image) < 1e-3);
  }
  Array<float> padded({13, 13}, -1e-20F);
  detail::for_elements(detail::as_volume(psf.view()), [&](const Index& at, float value) {
    padded.view()(at[1] + 2, at[2] + 2) = 1000 * value;
  });
  BOOST_TEST(relative_error(restore(counts, padded, options).image, reference.image) < 1e-3);
}

BOOST_AUTO_TEST_CASE(masked_and_non_finite_pixels_are_left_out) {
  const double clean = error(restore(counts, psf));
  Array<std::uint8_t> mask(counts.shape);
  Array<float> hot = counts;
  for (std::size_t i = 20 * counts.shape[1]; i < 21 * counts.shape[1]; ++i) {
    mask.values[i] = 1;
    hot.values[i] = 1e9;
    counts.values[i] = i % 2 == 0 ? NAN : INFINITY;
  }
  const auto holed = restore(counts, psf);
  problem.mask = mask.view();
  const auto masked = restore(problem, hot);
  BOOST_TEST(holed.summary.non_finite == 81U);
  BOOST_TEST(masked.summary.non_finite == 0U);
  BOOST_TEST((holed.image.values == masked.image.values));
  BOOST_TEST(error(holed) < 1.05 * clean);
}

BOOST_AUTO_TEST_CASE(a_background_is_modelled_and_a_subtracted_one_is_survived) {
  counts = photon_counts(scaled(convolved(truth, psf), 1, 400), 2);
  const Array<float> sky(counts.shape, 300);
  problem.background = 400;
  const auto modelled = restore(problem, counts);
  problem.background = 100;
  problem.background_image = sky.view();
  BOOST_TEST(relative_error(restore(problem, counts).image, modelled.image) < 5e-3);

  const auto subtracted = restore(scaled(counts, 1, -400), psf);
  BOOST_TEST(subtracted.summary.negative > counts.values.size() / 10);
  BOOST_TEST(total(modelled.image) == total(truth), tolerance(0.02));
  BOOST_TEST(total(subtracted.image) == total(truth), tolerance(0.02));
  BOOST_TEST(error(subtracted) < 1.1 * error(modelled));
}

BOOST_AUTO_TEST_CASE(strided_views_and_solving_in_place_change_nothing) {
  const auto reference = restore(counts, psf);
  Array<float> interleaved({70, 90, 3}, NAN);
  const View<float> channel(&interleaved.view()(69, 0, 1), counts.shape, {-90 * 3, 3});
  detail::for_elements(detail::as_volume(counts.view()),
                       [&](const Index& at, float value) { channel(at[1], at[2]) = value; });
  BOOST_REQUIRE(plan(problem)->solve(channel, channel));
  detail::for_elements(detail::as_volume(counts.view()),
                       [&](const Index& at, float& value) { value = channel(at[1], at[2]); });
  BOOST_TEST(relative_error(counts, reference.image) < 1e-3);
  BOOST_TEST(std::isnan(interleaved.view()(5, 5, 0)));
}

BOOST_AUTO_TEST_CASE(every_instruction_set_gives_the_same_image) {
  const auto reference = restore(counts, psf, fixed(0.3, 40));
  for (const auto isa : {detail::Isa::baseline, detail::Isa::avx2, detail::Isa::avx512}) {
    detail::limit_isa(isa);
    BOOST_TEST(relative_error(restore(counts, psf, fixed(0.3, 40)).image, reference.image) < 2e-3);
  }
}

BOOST_AUTO_TEST_CASE(warm_starts_resume_and_bad_ones_are_moved_inside) {
  problem.boundary = Boundary::reflect;  // a start does not hold the margins
  const auto reference = restore(problem, counts, fixed(0.3, 200));
  Array<float> image = reference.image;
  const Summary resumed =
      plan(problem, fixed(0.3, 1))->solve_from(image.view(), counts.view(), image.view());
  BOOST_TEST(resumed.objective == reference.summary.objective, tolerance(1e-5));
  for (const float start : {0.0F, -5.0F, NAN, 1e-3F, 1e7F}) {
    image = Array<float>(counts.shape, start);
    plan(problem, fixed(0.3, 200))->solve_from(image.view(), counts.view(), image.view());
    BOOST_TEST_INFO("from " << start);
    BOOST_TEST(relative_error(image, reference.image) < 0.01);
  }
}

BOOST_AUTO_TEST_CASE(every_stop_leaves_a_feasible_image) {
  BOOST_TEST((restore(counts, psf, fixed(1, 0)).summary.stop == Stop::iterations));
  Options hurried;
  hurried.time_limit = 0;
  BOOST_TEST((restore(counts, psf, hurried).summary.stop == Stop::time));
  for (const int last : {0, 3}) {
    Array<float> image(counts.shape, -1);
    const Summary summary =
        plan(problem)->solve(counts.view(), image.view(),
                             [&](const Progress<float>& now) { return now.iteration < last; });
    BOOST_TEST((summary.stop == Stop::cancelled));
    BOOST_TEST(summary.iterations == last);
    BOOST_TEST(*std::min_element(image.values.begin(), image.values.end()) >= 0);
    BOOST_TEST(relative_error(image, truth) < 0.3);
  }
}

BOOST_AUTO_TEST_CASE(unusable_problems_are_refused_by_name) {
  Options options;
  options.step_scale = -1;
  BOOST_TEST(mentions(refusal(options), "step_scale is -1"));
  options = {};
  options.geometry = Geometry::polynomial;
  BOOST_TEST(mentions(refusal(options), "polynomial"));
  const Array<std::uint8_t> mask({81, 70});
  problem.mask = mask.view();
  BOOST_TEST(mentions(refusal(), "mask is 81x70; 70x81 expected"));
  problem.mask = {};
  problem.background = -1;
  BOOST_TEST(mentions(refusal(), "background is -1"));
  for (const auto& [kernel, words] : {std::pair{Array<float>({3, 3}, 0), "all zero"},
                                      {Array<float>({3, 3}, NAN), "NaN"},
                                      {Array<float>({3, 3}, -1), "sums to -9"},
                                      {Array<float>({3, 3, 3}, 1), "rank 3"}}) {
    problem.psf = kernel.view();
    BOOST_TEST(mentions(refusal(), words));
  }
  problem.shape = {70, 0};
  BOOST_TEST(mentions(refusal(), "empty"));
  problem.shape = {2, 3, 4, 5};
  BOOST_TEST(mentions(refusal(), "4 axes"));
}

BOOST_AUTO_TEST_CASE(unusable_frames_are_refused_and_leave_the_image_alone) {
  auto solver = plan(problem);
  Array<float> image(counts.shape, 7);
  for (const auto& [frame, words] : {std::pair{Array<float>({81, 70}, 1), "81x70; 70x81 expected"},
                                     {Array<float>(counts.shape, NAN), "no usable pixel"},
                                     {Array<float>(counts.shape, 1e30F), "double precision"}}) {
    BOOST_TEST(mentions(solver->solve(frame.view(), image.view()).message(), words));
  }
  BOOST_TEST(relative_error(image, Array<float>(counts.shape, 7)) == 0);
}

BOOST_AUTO_TEST_CASE(a_psf_in_fft_order_gets_a_warning) {
  BOOST_TEST(std::string(plan(problem)->warning()).empty());
  std::rotate(psf.values.begin(), psf.values.begin() + 40, psf.values.end());
  BOOST_TEST(mentions(plan(problem)->warning(), "corner"));
}

BOOST_AUTO_TEST_SUITE_END()
