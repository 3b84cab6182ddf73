// Computed PSFs against closed forms, and against integrals made here by the midpoint rule.
#include <boost/test/unit_test.hpp>
#include <complex>
#include <functional>

#include "core/simd.hpp"
#include "mlbpgd/psf.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// Of the distance from the axis, in nanometres.
using Radial = std::function<double(double)>;

Optics oil(const std::array<double, 3>& voxel) { return {1.4, 520, 1.515, voxel}; }

Array<float> computed(const Optics& optics, const Shape& shape, int threads = 1) {
  Array<float> psf(shape, -1);
  const Result<PsfSummary> summary = compute_psf(optics, psf.view(), threads);
  BOOST_REQUIRE_MESSAGE(summary, summary.message());
  BOOST_TEST(total(psf) == 1, tolerance(1e-5));
  BOOST_TEST(*std::min_element(psf.values.begin(), psf.values.end()) >= 0);
  return psf;
}

double airy(double radius, double wavelength, double aperture = 1.4) {
  const double v = 2 * M_PI * aperture * radius / wavelength;
  return v == 0 ? 1 : std::pow(2 * ::j1(v) / v, 2);
}

double pupil_integral(const Optics& optics, double wavelength, double radius, double focus) {
  using Complex = std::complex<double>;
  constexpr int rings = 600;
  const double k = 2 * M_PI / wavelength;
  const double sample = optics.sample_index > 0 ? optics.sample_index : optics.immersion_index;
  Complex field;
  for (int ring = 0; ring < rings; ++ring) {
    const double s = optics.numerical_aperture * (ring + 0.5) / rings;
    const Complex path = optics.depth * std::sqrt(Complex(sample * sample - s * s)) -
                         focus * std::sqrt(std::pow(optics.immersion_index, 2) - s * s);
    field += ::j0(k * s * radius) * std::exp(Complex(0, k) * path) * s;
  }
  return std::norm(field);
}

double over_pixel(const Radial& light, double row, double column, double height, double width,
                  int parts) {
  double sum = 0;
  for (int i = 0; i < parts; ++i) {
    for (int j = 0; j < parts; ++j) {
      sum += light(std::hypot((row - 0.5 + (i + 0.5) / parts) * height,
                              (column - 0.5 + (j + 0.5) / parts) * width));
    }
  }
  return sum;
}

/// The largest difference over a plane, as a share of the peak.
double plane_error(const Optics& optics, const Shape& shape, const Radial& light, int parts = 12) {
  const Array<float> psf = computed(optics, shape);
  const auto expected = [&](std::size_t row, std::size_t column) {
    const std::size_t middle[] = {shape[0] / 2, shape[1] / 2};
    return over_pixel(light, static_cast<double>(row) - static_cast<double>(middle[0]),
                      static_cast<double>(column) - static_cast<double>(middle[1]), optics.voxel[0],
                      optics.voxel[1], parts);
  };
  const double peak = psf.view()(shape[0] / 2, shape[1] / 2);
  const double expected_peak = expected(shape[0] / 2, shape[1] / 2);
  double worst = 0;
  detail::for_elements(detail::as_volume(psf.view()), [&](const Index& at, float value) {
    worst = std::max(worst, std::abs(value / peak - expected(at[1], at[2]) / expected_peak));
  });
  BOOST_TEST_MESSAGE("plane error " << worst);
  return worst;
}

/// The same along a slanted line in every plane of a stack; light(radius, defocus). Each plane is
/// held to its own brightest value, since those far from the focus are faint.
double stack_error(const Optics& optics, const std::function<double(double, double)>& light) {
  const Array<float> psf = computed(optics, {9, 41, 41});
  const auto expected = [&](int plane, int step) {
    return over_pixel([&](double radius) { return light(radius, (plane - 4) * optics.voxel[0]); },
                      step, 2 * step, optics.voxel[1], optics.voxel[2], 4);
  };
  const double scale = expected(4, 0) / psf.view()(4, 20, 20);
  double worst = 0;
  for (int plane = 0; plane < 9; ++plane) {
    double brightest = 0;
    double error = 0;
    for (const int step : {0, 1, 2, 4, 7, 10}) {
      const double wanted = expected(plane, step);
      brightest = std::max(brightest, wanted);
      error =
          std::max(error, std::abs(scale * psf.view()(plane, 20 + step, 20 - 2 * step) - wanted));
    }
    worst = std::max(worst, error / brightest);
  }
  BOOST_TEST_MESSAGE("stack error " << worst);
  return worst;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(psf_from_optics)

BOOST_AUTO_TEST_CASE(in_focus_it_is_the_airy_disc_over_each_pixel) {
  const Radial disc = [](double radius) { return airy(radius, 520); };
  BOOST_TEST(plane_error(oil({30, 30}), {31, 31}, disc) < 0.002);
  BOOST_TEST(plane_error(oil({160, 70}), {12, 20}, disc) < 0.002);
  BOOST_TEST(plane_error(oil({500, 500}), {5, 5}, disc, 40) < 0.002);
  const Radial dry = [](double radius) { return airy(radius, 650, 0.25); };
  BOOST_TEST(plane_error({0.25, 650, 1, {600, 600}}, {15, 15}, dry) < 0.002);
}

BOOST_AUTO_TEST_CASE(out_of_focus_it_is_the_integral_of_the_pupil) {
  const Optics optics = oil({600, 50, 50});
  BOOST_TEST(stack_error(optics, [&](double radius, double z) {
               return pupil_integral(optics, 520, radius, z);
             }) < 0.01);
}

BOOST_AUTO_TEST_CASE(at_depth_it_is_that_integral_about_the_brightest_plane) {
  // The last has an aperture beyond the critical angle, and the first a sample denser than air.
  for (const Optics& optics : {Optics{0.8, 600, 1, {900, 90, 90}, 1.4, 20000},
                               Optics{1.25, 520, 1.515, {400, 50, 50}, 1.33, 12000},
                               Optics{1.45, 520, 1.515, {300, 40, 40}, 1.33, 300}}) {
    double focus = 0;
    double brightest = 0;
    for (const double step : {100.0, 5.0, 0.25}) {
      const double around = focus;
      for (int i = step == 100 ? 0 : -20; i < (step == 100 ? 200 : 20); ++i) {
        const double light = pupil_integral(optics, optics.wavelength, 0, around + i * step);
        if (light > brightest) focus = around + i * step;
        brightest = std::max(brightest, light);
      }
    }
    BOOST_TEST(stack_error(optics, [&](double radius, double z) {
                 return pupil_integral(optics, optics.wavelength, radius, focus + z);
               }) < 0.01);
  }
}

BOOST_AUTO_TEST_CASE(a_closed_pinhole_multiplies_and_an_open_one_leaves_the_laser) {
  Optics optics = oil({40, 40});
  optics.excitation = 405;
  const Radial product = [](double radius) { return airy(radius, 405) * airy(radius, 520); };
  const Radial laser = [](double radius) { return airy(radius, 405); };
  for (const double pinhole : {0.0, 0.02}) {
    optics.pinhole = pinhole;
    BOOST_TEST(plane_error(optics, {21, 21}, product) < 0.002);
  }
  for (const double pinhole : {30.0, 1e9}) {
    optics.pinhole = pinhole;
    BOOST_TEST(plane_error(optics, {21, 21}, laser) < 0.002);
  }

  optics.voxel = {150, 25, 25};
  const auto lit = [&](double radius, double z) { return pupil_integral(optics, 405, radius, z); };
  BOOST_TEST(stack_error(optics, lit) < 0.01);
  optics.pinhole = 0;
  BOOST_TEST(stack_error(optics, [&](double radius, double z) {
               return lit(radius, z) * pupil_integral(optics, 520, radius, z);
             }) < 0.02);
}

BOOST_AUTO_TEST_CASE(a_pinhole_between_passes_the_light_that_falls_in_it) {
  Optics optics = oil({35, 35});
  optics.excitation = 488;
  optics.pinhole = 0.8;
  const double hole = 0.8 * 0.61 * 520 / 1.4;
  const Radial seen = [&](double radius) {
    double passed = 0;
    for (int ring = 0; ring < 16; ++ring) {
      const double r = hole * (ring + 0.5) / 16;
      for (int spoke = 0; spoke < 8; ++spoke) {
        passed += r * airy(std::abs(radius - std::polar(r, M_PI * (spoke + 0.5) / 8)), 520);
      }
    }
    return passed * airy(radius, 488);
  };
  BOOST_TEST(plane_error(optics, {3, 25}, seen, 4) < 0.002);
}

BOOST_AUTO_TEST_CASE(the_summary_gives_the_textbook_widths_and_sampling) {
  const Optics optics{0.3, 500, 1, {500, 50, 50}};
  Array<double> psf({41, 41, 41});
  const Result<PsfSummary> summary = compute_psf(optics, psf.view());
  BOOST_REQUIRE(summary);
  const double depth = 500 / (1 - std::sqrt(1 - 0.09));
  BOOST_TEST(summary->fwhm[0] * 500 == 0.886 * depth, tolerance(0.01));
  BOOST_TEST(summary->fwhm[2] * 50 == 0.5145 * 500 / 0.3, tolerance(0.01));
  BOOST_TEST(summary->nyquist[0] == depth / 2, tolerance(1e-9));
  BOOST_TEST(summary->nyquist[1] == 500 / 1.2, tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(the_chosen_shape_holds_the_light_of_its_planes) {
  Optics confocal = oil({300, 130, 130});
  confocal.excitation = 488;
  Optics deep = oil({500, 200, 200});
  deep.sample_index = 1.33;
  deep.depth = 5000;
  for (const Optics& optics : {oil({100, 100}), confocal, deep}) {
    const Shape shape = *psf_shape(optics);
    Shape wider = shape;
    Index origin{};
    for (std::size_t axis = shape.rank() - 2; axis < shape.rank(); ++axis) {
      origin[axis] = shape[axis] / 2;
      wider[axis] += 2 * origin[axis];
    }
    BOOST_TEST(total(cropped(computed(optics, wider), origin, shape)) >
               (optics.depth > 0 ? 0.85 : 0.98));
  }
}

BOOST_AUTO_TEST_CASE(threads_change_no_bit_and_vector_widths_only_the_rounding) {
  Optics optics = oil({200, 60, 80});
  optics.excitation = 488;
  optics.sample_index = 1.35;
  optics.depth = 3000;
  const Array<float> one = computed(optics, {19, 40, 33});
  BOOST_TEST(one.values == computed(optics, one.shape, 3).values);
  for (const detail::Isa isa : {detail::Isa::baseline, detail::Isa::avx2, detail::Isa::avx512}) {
    detail::limit_isa(isa);
    BOOST_TEST(relative_error(computed(optics, one.shape), one) < 1e-5);
  }
}

BOOST_AUTO_TEST_CASE(impossible_optics_are_refused_by_name) {
  const auto refused = [](double Optics::*member, double value, const char* words) {
    Optics optics = oil({100, 100});
    optics.sample_index = 1.33;
    optics.*member = value;
    Array<float> psf({5, 5}, -1);
    BOOST_TEST(mentions(compute_psf(optics, psf.view()).message(), words));
    BOOST_TEST(psf.values[0] == -1);
    BOOST_TEST(!psf_shape(optics));
  };
  refused(&Optics::numerical_aperture, 1.6, "below the immersion index, 1.515");
  refused(&Optics::numerical_aperture, 0, "numerical aperture is 0");
  refused(&Optics::wavelength, NAN, "wavelength is nan");
  refused(&Optics::sample_index, 0.5, "sample index is 0.5");
  refused(&Optics::depth, -1, "depth is -1");
  refused(&Optics::depth, 1e300, "too many wavelengths");
  refused(&Optics::excitation, 900, "longer than the emitted");
  BOOST_TEST(mentions(psf_shape(oil({0.3, 0.1, 0.1})).message(), "in nanometres"));
  Array<float> plane({5, 5});
  BOOST_TEST(mentions(compute_psf(oil({200, 60, 60}), plane.view()).message(), "has 3 sizes"));
  BOOST_TEST(mentions(compute_psf(oil({60, 60}), View<float>()).message(), "missing"));
}

BOOST_AUTO_TEST_SUITE_END()
