// Priors besides the default: a penalty and a denoiser of one's own, and patches.
#include "mlbpgd/model.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

using Image = Array<float>;

/// A smooth Huber function of the difference between each pair of neighbours.
struct Huber {
  double operator()(View<const float> x, View<float> gradient,
                    const PenaltyContext<float>& context) {
    seen = context;
    deepest = std::max(deepest, context.level);
    if (context.level == 0) finest = context;
    const double edge = context.deviation;
    const Shape& shape = x.shape();
    std::fill_n(gradient.data(), shape.size(), 0.0F);
    double total = 0;
    std::size_t stride = shape.size();
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
      stride /= shape[axis];
      for (std::size_t i = 0; i < shape.size(); ++i) {
        if (i / stride % shape[axis] + 1 == shape[axis]) continue;
        const double slope = (x.data()[i + stride] - x.data()[i]) / context.spacing[axis];
        const double root = std::sqrt(1 + slope * slope / (edge * edge));
        total += edge * edge * (root - 1);
        const auto pull = static_cast<float>(factor * slope / root / context.spacing[axis]);
        gradient.data()[i + stride] += pull;
        gradient.data()[i] -= pull;
      }
    }
    return total;
  }

  double factor = 1;
  std::size_t deepest = 0;
  PenaltyContext<float> seen;
  PenaltyContext<float> finest;
};

struct Photograph {
  explicit Photograph(const Shape& shape = {96, 96}, double sigma = 1.5, double light = 500)
      : psf(gaussian<float>(shape.rank() == 2 ? Shape{15, 15} : Shape{7, 7, 7}, sigma)),
        truth(make_scene<float>(Scene::patches, shape, light)),
        counts(photon_counts(convolved(truth, psf), 1)),
        image(shape) {}

  Summary fit(const Prior<float>& prior, const Options& options = {}) {
    Fit problem{convolve(unknown<float>(truth.shape), psf.view())};
    problem.prior = prior;
    auto solver = plan(problem, options);
    Summary summary;
    summary.status = solver.status();
    if (!solver) return summary;
    BOOST_TEST(allocations_in([&] { summary = solver->solve(counts.view(), image.view()); }) == 0);
    return summary;
  }

  Deconvolution<float> problem(const Prior<float>& prior) const {
    Deconvolution<float> blur{truth.shape, psf.view()};
    blur.prior = prior;
    return blur;
  }

  double error() const { return relative_error(image, truth); }

  Image psf;
  Image truth;
  Image counts;
  Image image;
};

double inner(const Image& a, const Image& b) {
  return std::inner_product(a.values.begin(), a.values.end(), b.values.begin(), 0.0);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(priors)

BOOST_AUTO_TEST_CASE(an_own_penalty_ends_where_its_gradient_balances_the_likelihood) {
  Photograph photo({48, 40});
  photo.counts = photon_counts(scaled(convolved(photo.truth, photo.psf), 1, 200), 2);
  Huber huber;
  Options options;
  options.tolerance = 1e-8;
  BOOST_REQUIRE(photo.fit(Prior<float>::penalty(huber, true), options));
  BOOST_TEST(std::abs(huber.finest.noise.gain - 1) < 0.3);

  Image rough(photo.image.shape);
  huber(photo.image.view(), rough.view(), PenaltyContext<float>(huber.finest));
  Image misfit = convolved(photo.image, photo.psf);
  const double offset = -huber.finest.noise.offset;
  for (std::size_t i = 0; i < misfit.values.size(); ++i)
    misfit.values[i] =
        static_cast<float>(1 - (photo.counts.values[i] + offset) / (misfit.values[i] + offset));
  misfit = convolved(misfit, photo.psf, Boundary::reflect, true);
  BOOST_TEST(inner(misfit, rough) / std::sqrt(inner(misfit, misfit) * inner(rough, rough)) <
             -0.999);
}

BOOST_AUTO_TEST_CASE(huber_takes_at_most_twice_the_default_work) {
  for (Photograph photo : {Photograph(), Photograph({96, 96}, 3, 2000), Photograph({96, 96}, 2, 20),
                           Photograph({20, 32, 32}, 1.2)}) {
    const Summary usual = photo.fit({});
    const double usual_error = photo.error();
    for (const bool coarse_grids : {false, true}) {
      Huber huber;
      const Summary own = photo.fit(Prior<float>::penalty(huber, coarse_grids));
      BOOST_TEST((own && own.stop == Stop::converged));
      BOOST_TEST(own.work <= 2 * usual.work);
      BOOST_TEST(photo.error() < 1.3 * usual_error);
      BOOST_TEST((huber.deepest > 0) == coarse_grids);
      BOOST_TEST(huber.seen.spacing[1] == std::exp2(huber.seen.level));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_heavy_own_penalty_gains_from_the_levels) {
  Photograph photo({128, 128}, 1.5, 20);
  Huber huber;
  Options options;
  options.sharpness = -7;
  const Summary several = photo.fit(Prior<float>::penalty(huber, true), options);
  options.levels = 1;
  const Summary one = photo.fit(Prior<float>::penalty(huber, true), options);
  BOOST_TEST(several.corrections > 0);
  BOOST_TEST(several.work < one.work);
  BOOST_TEST(several.objective < 1.002 * one.objective);
}

BOOST_AUTO_TEST_CASE(a_penalty_with_a_wrong_gradient_is_refused) {
  Photograph photo;
  Huber huber;
  for (const double wrong : {-1.0, 0.0, 0.5, 2.0, double{NAN}}) {
    huber.factor = wrong;
    BOOST_TEST(mentions(photo.fit(Prior<float>::penalty(huber)).message(), "does not fit"));
  }
  BOOST_TEST(mentions(photo.fit(Prior<float>::penalty({})).message(), "missing"));
}

BOOST_AUTO_TEST_CASE(a_denoiser_sees_falling_noise_and_shapes_the_result) {
  Photograph photo;
  std::array<double, 64> sigmas{};
  std::size_t calls = 0;
  bool succeeds = true;
  float level = 0.5;
  const auto flatten = [&](View<const float> noisy, double sigma, View<float> denoised) {
    const auto [least, most] = std::minmax_element(noisy.data(), noisy.data() + noisy.size());
    sigmas.at(calls++) = sigma;
    std::fill_n(denoised.data(), denoised.size(), level);
    return succeeds && *least > -1e-5F && *most < 1.00001F;
  };
  const Summary summary = photo.fit(Prior<float>::denoiser(flatten));
  BOOST_TEST((summary && summary.stop == Stop::iterations));
  BOOST_TEST(summary.iterations == static_cast<int>(calls));
  BOOST_TEST((calls > 1 && sigmas[0] > 0 && sigmas[0] < 1));
  BOOST_TEST(photo.image.values == Image(photo.image.shape, photo.image.values[0]).values);

  const Image before = photo.image;
  succeeds = false;
  BOOST_TEST((photo.fit(Prior<float>::denoiser(flatten)).status.error() == Error::callback_failed));
  succeeds = true;
  level = NAN;
  BOOST_TEST(mentions(photo.fit(Prior<float>::denoiser(flatten)).message(), "not finite"));
  BOOST_TEST(photo.image.values == before.values);
  BOOST_TEST(mentions(photo.fit(Prior<float>::patches(), Options::paper()).message(), "prior"));
}

BOOST_AUTO_TEST_CASE(patches_restore_stripes_better_than_the_default_in_planes_and_stacks) {
  for (Photograph photo : {Photograph({96, 96}, 1, 100), Photograph({20, 32, 32}, 1, 100)}) {
    for (std::size_t i = 0; i < photo.truth.values.size(); ++i)
      photo.truth.values[i] +=
          static_cast<float>(40 + 15 * std::sin(M_PI / 4 * static_cast<double>(i)));
    photo.counts = photon_counts(convolved(photo.truth, photo.psf), 1);
    BOOST_REQUIRE(photo.fit({}));
    const double usual = photo.error();
    BOOST_REQUIRE(photo.fit(Prior<float>::patches()));
    BOOST_TEST(decibels_gained(photo.error(), usual) > 0.3);
    BOOST_TEST(std::abs(total(photo.image) / total(photo.truth) - 1) < 0.02);
  }
}

BOOST_AUTO_TEST_CASE(patches_have_an_exact_workspace_and_the_same_bits_on_any_team) {
  const Photograph photo({150, 141});
  const Deconvolution<float> problem = photo.problem(Prior<float>::patches());
  Options options;
  options.threads = 1;
  const Image alone = restore(problem, photo.counts, options).image;
  options.threads = 3;
  std::vector<unsigned char> memory(workspace_bytes(problem, options), 0xFF);
  BOOST_TEST(!plan(problem, options, {memory.data(), memory.size() - 1}));
  auto solver = plan(problem, options, {memory.data(), memory.size()});
  Image image(alone.shape);
  BOOST_TEST(allocations_in([&] { solver->solve(photo.counts.view(), image.view()); }) == 0);
  BOOST_TEST(image.values == alone.values);
}

BOOST_AUTO_TEST_CASE(patches_in_tiles_are_as_good_as_whole) {
  const Photograph photo({200, 200});
  const Deconvolution<float> problem = photo.problem(Prior<float>::patches());
  Options options;
  options.threads = 1;
  const Image whole = restore(problem, photo.counts, options).image;
  options.memory_budget = workspace_bytes(problem, options) * 2 / 3;
  const Image tiled = restore(problem, photo.counts, options).image;
  BOOST_TEST(tiled.values != whole.values);
  BOOST_TEST(relative_error(tiled, whole) < 0.2 * relative_error(whole, photo.truth));
}

BOOST_AUTO_TEST_CASE(a_solve_that_is_stopped_in_its_coarse_start_gives_the_data) {
  const Photograph photo({96, 96}, 3);
  Options options;
  options.sharpness = -4;
  auto solver = plan(photo.problem({}), options);
  Image image(photo.truth.shape);
  int calls = 0;
  const Summary summary =
      solver->solve(photo.counts.view(), image.view(),
                    [&](const Progress<float>& /*now*/) { return ++calls < 3; });
  BOOST_TEST((summary.stop == Stop::cancelled && summary.iterations == 0));
  BOOST_TEST(relative_error(image, photo.counts) < 0.05);
}

BOOST_AUTO_TEST_SUITE_END()
