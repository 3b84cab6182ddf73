#include <mlbpgd/mlbpgd.h>

#include <boost/test/unit_test.hpp>
#include <cstddef>
#include <mlbpgd/psf.hpp>
#include <string>
#include <vector>

namespace {

bool says(const mlbpgd_status& status, const char* words) {
  return status.error != MLBPGD_OK && std::string(status.message).find(words) != std::string::npos;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(c_psf)

BOOST_AUTO_TEST_CASE(a_computed_psf_has_the_bits_of_the_cpp_one_and_is_measured_back) {
  mlbpgd_optics optics{sizeof optics, 1.2, 520, 1.333, {40, 50, 0}, 1.36,
                       2000,          488, 0.7, 0,     {},          {}};
  const mlbpgd::Optics same{1.2, 520, 1.333, {40, 50}, 1.36, 2000, 488, 0.7};
  std::size_t shape[2] = {};
  BOOST_REQUIRE(mlbpgd_compute_psf_shape(&optics, shape).error == MLBPGD_OK);
  const mlbpgd::Shape extents = *mlbpgd::psf_shape(same);
  BOOST_REQUIRE((extents == mlbpgd::Shape{shape[0], shape[1]}));

  std::vector<double> values(extents.size());
  std::vector<double> expected(extents.size());
  const mlbpgd_array psf = mlbpgd_dense(values.data(), MLBPGD_DOUBLE, 2, shape);
  mlbpgd_psf_summary computed{};
  computed.size = sizeof computed;
  BOOST_REQUIRE(mlbpgd_compute_psf(&optics, &psf, 0, &computed).error == MLBPGD_OK);
  const auto summary = mlbpgd::compute_psf<double>(same, {expected.data(), extents});
  BOOST_TEST(values == expected);
  BOOST_TEST(computed.nyquist[1] == summary->nyquist[1]);

  BOOST_REQUIRE(mlbpgd_measure_psf_shape(&psf, 0, shape).error == MLBPGD_OK);
  std::vector<double> point(shape[0] * shape[1]);
  const mlbpgd_array out = mlbpgd_dense(point.data(), MLBPGD_DOUBLE, 2, shape);
  mlbpgd_psf_summary measured{};
  measured.size = offsetof(mlbpgd_psf_summary, saturated);
  measured.saturated = 77;
  BOOST_REQUIRE(mlbpgd_measure_psf(&psf, &out, 0, &measured).error == MLBPGD_OK);
  BOOST_TEST(measured.points == 1U);
  BOOST_TEST(measured.saturated == 77U);
  BOOST_TEST(measured.fwhm[0] == computed.fwhm[0], boost::test_tools::tolerance(0.02));
}

BOOST_AUTO_TEST_CASE(careless_arguments_are_refused) {
  mlbpgd_optics optics{sizeof optics, 1.4, 520, 1.333, {50, 50, 0}, 0, 0, 0, 0, 0, {}, {}};
  std::size_t shape[2] = {9, 9};
  std::vector<double> values(81);
  const mlbpgd_array doubles = mlbpgd_dense(values.data(), MLBPGD_DOUBLE, 2, shape);
  const mlbpgd_array floats = mlbpgd_dense(values.data(), MLBPGD_FLOAT, 2, shape);
  BOOST_TEST(says(mlbpgd_compute_psf(&optics, &doubles, 0, nullptr), "immersion index"));
  BOOST_TEST(says(mlbpgd_compute_psf(nullptr, &doubles, 0, nullptr), "null"));
  BOOST_TEST(says(mlbpgd_compute_psf(&optics, nullptr, 0, nullptr), "missing"));
  BOOST_TEST(says(mlbpgd_compute_psf_shape(&optics, nullptr), "null"));
  BOOST_TEST(says(mlbpgd_measure_psf_shape(&doubles, 0, shape), "no usable star or bead"));
  BOOST_TEST(says(mlbpgd_measure_psf_shape(&doubles, -1, shape), "threads"));
  BOOST_TEST(says(mlbpgd_measure_psf(&doubles, &floats, 0, nullptr), "double expected"));
  BOOST_TEST(says(mlbpgd_measure_psf(&doubles, nullptr, 0, nullptr), "missing"));
}

BOOST_AUTO_TEST_SUITE_END()
