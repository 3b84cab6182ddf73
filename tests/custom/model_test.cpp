// Models as users write them, and what a Fit makes of them.
#include "mlbpgd/model.hpp"

#if __has_include(<xtensor/containers/xarray.hpp>)
#include <xtensor/containers/xarray.hpp>
#else
#include <xtensor/xarray.hpp>
#endif

#include "mlbpgd/tomography.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

using Image = Array<float>;

/// A Gaussian that is long on one axis.
Image elongated(std::size_t rank, std::size_t long_axis, double sigma = 3.5) {
  Shape shape = rank == 2 ? Shape{7, 7} : Shape{7, 7, 7};
  shape[long_axis] = 25;
  Image psf(shape);
  detail::for_positions({{}, {shape[0], shape[1], shape[2]}}, [&](const Index& at) {
    double squares = 0;
    for (std::size_t axis = 0; axis < rank; ++axis) {
      const double offset = static_cast<double>(at[axis]) - (axis == long_axis ? 12 : 3);
      squares += std::pow(offset / (axis == long_axis ? sigma : 0.9), 2);
    }
    psf.view()(at[0], at[1], at[2]) = static_cast<float>(std::exp(-squares / 2));
  });
  return normalised(psf);
}

template <class Expression>
Image predicted(const Expression& model, const Image& x) {
  auto op = plan(model);
  BOOST_REQUIRE_MESSAGE(op, op.message());
  Image y(op->output_shape());
  BOOST_REQUIRE(op->forward(x.view(), y.view()));
  return y;
}

Restored<float> solved(Result<Solver<float>> solver, const Image& data) {
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  Restored<float> result{Image(solver->levels().rows[0].shape), {}, {}, {}};
  result.summary = solver->solve(data.view(), result.image.view());
  BOOST_REQUIRE_MESSAGE(result.summary, result.summary.message());
  return result;
}

/// How far the automatic weight falls short of a ninth, a third, 3 or 9 times itself, in decibels.
template <class Problem>
double shortfall(const Problem& problem, const Image& data, const Image& truth) {
  const double automatic = relative_error(solved(plan(problem), data).image, truth);
  double most = 0;
  for (const double sharpness : {-2, -1, 1, 2}) {
    Options options;
    options.sharpness = sharpness;
    most = std::max(
        most, decibels_gained(relative_error(solved(plan(problem, options), data).image, truth),
                              automatic));
  }
  return most;
}

struct Scenery {
  Shape shape{72, 80};
  Image truth = make_scene<float>(Scene::patches, shape, 400);
  Image psf = gaussian<float>({13, 13}, 1.6);
  Image counts = photon_counts(convolved(truth, psf), 1);
  decltype(unknown<float>({})) x = unknown<float>(shape);

  double error(const Restored<float>& result) const { return relative_error(result.image, truth); }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(models, Scenery)

BOOST_AUTO_TEST_CASE(writing_one_evaluates_and_allocates_nothing_and_solving_reads_its_arrays) {
  xt::xarray<float> flat = xt::ones<float>({36, 40});
  const xt::xtensor<float, 2> kernel = as_xtensor<2>(psf.view());
  std::size_t reads = 0;
  const auto counted =
      xt::make_lambda_xfunction([&reads](float value) { return ++reads, value; }, flat);
  const auto write = [&] {
    return xt::sqrt(counted) * mlbpgd::bin(mlbpgd::convolve(x, kernel), {2, 2}) + 20.0F;
  };
  BOOST_TEST(allocations_in([&] { workspace_bytes(Fit{write()}); }) == 0U);
  auto solver = plan(Fit{write()});
  BOOST_TEST(reads == 0U);
  BOOST_TEST(workspace_bytes(write()) <
             workspace_bytes(bin(convolve(x, kernel), {2, 2})) + flat.size());

  const Image data = photon_counts(predicted(write(), truth), 1);
  Image image(shape);
  BOOST_TEST(allocations_in([&] { solver->solve(data.view(), image.view()); }) == 0U);
  BOOST_TEST(total(image) == total(truth), tolerance(0.01));
  flat.fill(4);
  solver->solve(data.view(), image.view());
  BOOST_TEST(2 * total(image) == total(truth), tolerance(0.01));
}

BOOST_AUTO_TEST_CASE(an_operator_takes_expressions_broadcasts_weights_and_works_in_place) {
  const xt::xtensor<double, 1> across = xt::arange<double>(80);
  const xt::xtensor<int, 2> down = xt::view(xt::arange<int>(72), xt::all(), xt::newaxis());
  auto op = plan(across * x * down - x + xt::view(across, xt::range(79, xt::placeholders::_, -1)));
  BOOST_REQUIRE_MESSAGE(op, op.message());
  xt::xtensor<float, 2> y({72, 80});
  const auto input = as_xtensor<2>(truth.view());
  BOOST_TEST(allocations_in([&] { op->forward(2 * input, y); }) == 0U);
  BOOST_TEST(y(5, 7) == (5 * 7 - 1) * 2 * input(5, 7) + 72, tolerance(1e-6F));
  const float before = y(9, 3);
  xt::xtensor<float, 2, xt::layout_type::column_major> back({72, 80});
  BOOST_REQUIRE(op->adjoint(y, back));
  BOOST_REQUIRE(op->adjoint(y, y));
  BOOST_TEST(y(9, 3) == (9 * 3 - 1) * before, tolerance(1e-6F));
  BOOST_TEST((back == y));
  const xt::xarray<double> two = 2;
  const xt::xtensor<float, 1> shift{1, 0, 0};
  const auto rolled =
      -convolve(unknown<float>(y.shape()), shift, Boundary::periodic) / two - across;
  BOOST_TEST(predicted(rolled, truth).view()(4, 79) == -input(4, 0) / 2 - 79, tolerance(1e-6F));
  BOOST_TEST(mentions(op->forward(across, y).message(), "72x80"));
}

BOOST_AUTO_TEST_CASE(rays_can_be_weighted_blurred_and_taken_through_a_volume) {
  const auto angles = uniform<double>({9}, 1, 0, M_PI);
  const Scan scan(angles.view(), 90);
  const xt::xtensor<float, 2> mu = 0.5 * xt::ones<float>({9, 90});
  const xt::xtensor<float, 1> detector_blur{1, 2, 1};
  const xt::xtensor<float, 2> randoms = 2 * mu;
  auto emission =
      mlbpgd::convolve(xt::exp(-mu) * mlbpgd::project(x, scan), detector_blur) + randoms;
  const Image rays = predicted(project(x, scan), truth);
  Image kernel({1, 3}, 0.25F);
  kernel.values[1] = 0.5F;
  BOOST_TEST(relative_error(predicted(emission, truth),
                            scaled(convolved(rays, kernel), std::exp(-0.5F), 1)) < 1e-5);

  const auto volume = project(mlbpgd::stack(x, 2 * x), scan);
  BOOST_TEST(relative_error(cropped(predicted(volume, truth), {1}, {1, 9, 90}), scaled(rays, 2)) <
             1e-6);
  BOOST_TEST(static_cast<bool>(check_adjoint(Fit{volume})));
}

BOOST_AUTO_TEST_CASE(a_faint_sharp_view_and_a_bright_blurred_one_beat_either) {
  const auto faint = 0.02F * x;
  const Image wide = gaussian<float>({19, 19}, 3);
  const auto blurred = convolve(x, wide.view());
  const auto both = mlbpgd::stack(faint, blurred);
  const auto fitted = [&](const auto& model) {
    return error(solved(plan(Fit{model}), photon_counts(predicted(model, truth), 1)));
  };
  BOOST_TEST(decibels_gained(fitted(both), std::min(fitted(faint), fitted(blurred))) > 1);
}

BOOST_AUTO_TEST_CASE(shapes_that_do_not_fit_are_refused_with_the_node_and_both_shapes) {
  const auto names = [](const auto& model, const char* node, const char* other) {
    const std::string message = plan(Fit{model}).message();
    return workspace_bytes(Fit{model}) == 0 && mentions(message, node) &&
           mentions(message, "72x80") && mentions(message, other);
  };
  const Image odd({5, 6, 7}, 1);
  BOOST_TEST(names(bin(x, {2, 3}), "bin", "2x3"));
  BOOST_TEST(names(crop(x, {1, 0}, {72, 9}), "crop", "72x9"));
  BOOST_TEST(names(convolve(x, odd.view()), "convolve", "5x6x7"));
  BOOST_TEST(names(psf.view() * x, "product", "13x13"));
  BOOST_TEST(names(x + psf.view(), "background", "13x13"));
  BOOST_TEST(names(mask(x, psf.view()), "mask", "13x13"));
  BOOST_TEST(names(mlbpgd::stack(x, bin(x, {2, 2})), "stack", "36x40"));
  BOOST_TEST(names(x + bin(x, {2, 2}), "sum", "36x40"));
  BOOST_TEST(names(x + unknown<float>({9}), "unknown", "9"));
}

BOOST_AUTO_TEST_CASE(what_a_loss_cannot_fit_is_refused) {
  Image image(shape, -1);
  const auto refusal = [&](const auto& model) {
    return std::string(plan(Fit{model})->solve(counts.view(), image.view()).message());
  };
  BOOST_TEST(mentions(plan(Fit{x + -1}).message(), "KL"));
  BOOST_TEST(mentions(refusal(-2 * x), "below 0"));
  BOOST_TEST(mentions(refusal(0 * x), "whatever the image"));
  truth.values[777] = NAN;
  BOOST_TEST(mentions(refusal(truth.view() * x), "NaN"));
  BOOST_TEST(image.values[0] == -1);
}

BOOST_AUTO_TEST_CASE(one_convolution_is_a_deconvolution) {
  Deconvolution<float> problem(shape, psf.view());
  problem.boundary = Boundary::reflect;
  problem.background = 5;
  for (Options options : {Options(), fixed(0, 20), Options::paper()}) {
    options.repair = Repair::none;
    const auto built_in = restore(problem, counts, options);
    const auto fitted = solved(plan(Fit{convolve(x, psf.view()) + 5}, options), counts);
    BOOST_TEST(relative_error(fitted.image, built_in.image) < 1e-4);
    BOOST_TEST(fitted.summary.work == built_in.summary.work, tolerance(1e-9));
    BOOST_TEST(fitted.summary.objective == built_in.summary.objective, tolerance(1e-5));
  }
}

BOOST_AUTO_TEST_CASE(crossed_views_beat_either_alone_in_planes_and_stacks) {
  for (const Shape& size : {Shape{96, 96}, Shape{35, 40, 36}}) {
    truth = make_scene<float>(Scene::patches, size, 300, 5);
    const auto image = unknown<float>(size);
    const std::array psfs{elongated(size.rank(), 0), elongated(size.rank(), size.rank() - 1)};
    const auto views =
        mlbpgd::stack(convolve(image, psfs[0].view()), convolve(image, psfs[1].view()));
    const Image both = photon_counts(predicted(views, truth), 2);
    const auto fused = solved(plan(Fit{views}), both);
    BOOST_TEST(fused.summary.work < 60);
    for (std::size_t k = 0; k < 2; ++k) {
      Image one(size);
      std::copy_n(both.data() + k * size.size(), size.size(), one.data());
      BOOST_TEST(decibels_gained(error(fused), error(restore(one, psfs[k]))) > 1);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_automatic_weight_suits_every_loss_and_any_units) {
  const Image gains = uniform<float>({36, 40}, 3, 0.5, 1.5);
  for (const float unit : {1e-3F, 50.0F}) {
    const Image weights = scaled(gains, unit);
    const Image scene = scaled(truth, 1 / unit);
    const auto camera = weights.view() * bin(convolve(x, psf.view()), {2, 2}) + 20;
    const Image data = photon_counts(predicted(camera, scene), 4);
    for (const Loss loss : {Loss::poisson, Loss::smart, Loss::squares}) {
      BOOST_TEST(shortfall(Fit{camera, loss}, data, scene) < 1);
    }
    // Taken for noise, the gains would make this about 70.
    BOOST_TEST(plan(Fit{camera})->examine(data.view()).noise.value_or(Noise{9}).gain < 2);
  }
}

BOOST_AUTO_TEST_CASE(emission_counts_are_reconstructed_as_well_as_by_a_tomography) {
  const auto angles = uniform<double>({120}, 1, 0, M_PI);
  const Scan scan(angles.view(), 110);
  truth = scaled(truth, 0.01F);
  const Image data = photon_counts(predicted(project(x, scan), truth), 1);
  Tomography<float> built_in(shape, scan);
  built_in.loss = Loss::poisson;
  BOOST_TEST(decibels_gained(error(solved(plan(Fit{project(x, scan)}), data)),
                             error(solved(plan(built_in), data))) > -0.5);
  BOOST_TEST(shortfall(Fit{project(x, scan)}, data, truth) < 1);
}

BOOST_AUTO_TEST_CASE(masked_measurements_are_left_out_and_do_not_hide_the_noise) {
  const Image draws = uniform<float>(shape, 9, 0, 1);
  const auto blurred = convolve(x, psf.view());
  for (const float share : {0.05F, 0.2F, 0.5F}) {
    const auto bad = as_xtensor<2>(draws.view()) < share;
    Image spoilt = counts;
    evaluate(xt::where(bad, 1e6F, as_xtensor<2>(counts.view())), spoilt.view());
    const auto masked = solved(plan(Fit{mask(blurred, bad)}), spoilt);
    const double gain = masked.summary.noise.value_or(Noise{}).gain;
    BOOST_TEST((gain > 0.7 && gain < 2.5), gain);
    BOOST_TEST(error(masked) < 1.15 * error(restore(counts, psf)));
  }
}

BOOST_AUTO_TEST_CASE(known_patterns_of_gain_and_darkness_are_not_taken_for_noise) {
  Image flat = uniform<float>(shape, 1, 0.7, 1.3);
  for (std::size_t i = 0; i < shape.size(); i += 97) flat.values[i] = 0;
  const Image dark = uniform<float>(shape, 2, 0, 3000);
  const auto camera = flat.view() * convolve(x, psf.view()) + dark.view();
  const Image data =
      photon_counts(predicted(camera, make_scene<float>(Scene::cells, shape, 5e4)), 1);
  BOOST_TEST(plan(Fit{camera})->examine(data.view()).noise.value_or(Noise{}).gain == 1,
             tolerance(0.4));
}

BOOST_AUTO_TEST_CASE(a_start_that_is_far_worse_than_the_pilot_is_dropped) {
  auto solver = plan(Fit{convolve(x, psf.view())});
  Image image(shape);
  const Summary from_zeros = solver->solve_from(image.view(), counts.view(), image.view());
  BOOST_TEST(from_zeros.objective == solver->solve(counts.view(), image.view()).objective,
             tolerance(1e-3));
}

BOOST_AUTO_TEST_CASE(a_signed_image_is_fitted_by_squares_and_bounds_are_kept) {
  truth = scaled(truth, 1, -150);
  Image data = convolved(truth, psf);
  const Image noise = uniform<float>(shape, 2, -8, 8);
  for (std::size_t i = 0; i < shape.size(); ++i) data.values[i] += noise.values[i];
  Fit problem{convolve(x, psf.view()), Loss::squares};
  problem.lower = -HUGE_VAL;
  BOOST_TEST(decibels_gained(error(solved(plan(problem), data)), relative_error(data, truth)) > 2);
  problem.lower = -100;
  problem.upper = 50;
  const Image image = solved(plan(problem), data).image;
  const auto [least, most] = std::minmax_element(image.values.begin(), image.values.end());
  BOOST_TEST((*least >= -100 && *least < -99 && *most <= 50 && *most > 49));
}

BOOST_AUTO_TEST_CASE(a_users_operator_gets_the_image_that_the_same_node_would) {
  const auto blur = [&](bool transposed) {
    return [this, transposed](View<const float> in, View<float> out, Context<float> /*context*/) {
      Image copy(shape);
      std::copy_n(in.data(), shape.size(), copy.data());
      std::copy_n(scaled(convolved(copy, psf, Boundary::reflect, transposed), 3).data(),
                  shape.size(), out.data());
    };
  };
  const auto forward = blur(false);
  const auto adjoint = blur(true);
  UserOperator<float> op(shape, forward, adjoint);
  op.scratch = 1;
  const Fit own{apply(op, xt::ones<float>({80}) * x)};
  BOOST_TEST(static_cast<bool>(check_adjoint(own)));
  BOOST_TEST(plan(own)->levels().count == 1U);
  const Image data = photon_counts(scaled(convolved(truth, psf), 3), 1);
  const auto result = solved(plan(own), data);
  const auto node = solved(plan(Fit{3 * convolve(x, psf.view())}), data);
  BOOST_TEST(relative_error(result.image, node.image) < 0.3 * error(node));
  BOOST_TEST(decibels_gained(error(result), error(node)) > -0.5);

  const auto doubled = [](View<const float> in, View<float> out, Context<float> /*context*/) {
    evaluate(2 * as_xtensor<2>(in), out);
  };
  BOOST_TEST(
      mentions(check_adjoint(Fit{apply(UserOperator<float>(shape, forward, doubled), x)}).message(),
               "not the transpose"));
}

BOOST_AUTO_TEST_CASE(a_new_psf_takes_the_place_of_the_planned_one) {
  const Image narrow = gaussian<float>({13, 13}, 0.6);
  Image lopsided = psf;
  lopsided.view()(8, 9) *= 3;
  Options any;
  any.any_psf = true;
  const Deconvolution<float> problem(shape, narrow.view());
  std::array solvers{plan(Fit{convolve(x, narrow.view())}, any), plan(problem, any)};
  const double fresh = error(restore(counts, psf));
  for (auto& solver : solvers) {
    BOOST_TEST(allocations_in([&] {
                 BOOST_REQUIRE(solver->set_psf(lopsided.view()) && solver->set_psf(psf.view()));
               }) == 0U);
    BOOST_TEST(mentions(solver->set_psf(truth.view()).message(), "13x13"));
    BOOST_TEST(mentions(solver->set_psf(psf.view(), 1).message(), "number 1"));
    Image image(shape);
    solver->solve(counts.view(), image.view());
    BOOST_TEST(relative_error(image, truth) < 1.03 * fresh);
  }
  BOOST_TEST(mentions(plan(problem)->set_psf(psf.view()).message(), "any_psf"));

  auto op = plan(mlbpgd::stack(convolve(x, psf.view()), convolve(x, psf.view())));
  BOOST_TEST(mentions(op->set_psf(lopsided.view()).message(), "not separable"));
  BOOST_REQUIRE(op->set_psf(narrow.view(), 1));
  Image y(op->output_shape());
  op->forward(truth.view(), y.view());
  BOOST_TEST(relative_error(cropped(y, {0}, {1, 72, 80}), convolved(truth, psf)) < 1e-5);
  BOOST_TEST(relative_error(cropped(y, {1}, {1, 72, 80}), convolved(truth, narrow)) < 1e-5);
}

BOOST_AUTO_TEST_SUITE_END()
