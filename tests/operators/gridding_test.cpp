// The Fourier projector against exact line integrals, and against its own transpose.
#include <boost/test/unit_test.hpp>
#include <numeric>

#include "operators/projection/gridded_operator.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "support/allocations.hpp"
#include "support/arrays.hpp"
#include "support/ellipses.hpp"
#include "support/precisions.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

template <class T>
class Gridded {
 public:
  Gridded(const Scan& scan, const Shape& image, int threads)
      : pixels_(image.size()), rays_(scan.angles.size() * scan.detectors) {
    for (std::size_t view = 0; view < scan.angles.size(); ++view)
      headings_.push_back(Heading::of(scan.angles(view)));
    const auto carve = [&](Arena& arena) {
      op_.emplace(grid_of(scan, image), Views{headings_.data(), headings_.size()},
                  team_.emplace(threads, 0, arena), arena)
          .carve_scratch(arena);
    };
    memory_ = memory_for(carve);
    Arena arena(memory_.data());
    carve(arena);
    BOOST_REQUIRE(team_->start() && op_->prepare());
  }

  std::vector<T> forward(const std::vector<T>& image) {
    std::vector<T> rays(rays_);
    BOOST_TEST(allocations_in([&] { op_->forward(image.data(), rays.data()); }) == 0U);
    return rays;
  }
  std::vector<T> adjoint(const std::vector<T>& rays) {
    std::vector<T> image(pixels_);
    const auto read = [&](std::size_t begin, std::size_t count, T* out) {
      std::copy_n(&rays[begin], count, out);
    };
    BOOST_TEST(allocations_in([&] { op_->adjoint(read, image.data()); }) == 0U);
    return image;
  }

 private:
  std::size_t pixels_;
  std::size_t rays_;
  std::vector<Heading> headings_;
  std::vector<unsigned char> memory_;
  std::optional<Team> team_;
  std::optional<GriddedOperator<T>> op_;
};

template <class T>
double dot(const std::vector<T>& a, const std::vector<T>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(fourier_projector)

BOOST_AUTO_TEST_CASE_TEMPLATE(the_adjoint_is_exact_on_any_threads, T, Precisions) {
  std::mt19937 random(5);
  for (unsigned trial = 0; trial < 20; ++trial) {
    const Shape shape{1 + random() % 70, 1 + random() % 70};
    const auto angles = even_angles(1 + random() % 12, trial % 2 == 0 ? 360 : 1000);
    Scan scan = scan_of(angles, 4 + random() % 60);
    scan.center = uniform<double>({1}, trial, 0, static_cast<double>(scan.detectors - 1)).values[0];
    scan.pixel_size = 0.7 + 0.05 * trial;
    const auto x = uniform<T>(shape, trial, -1, 2).values;
    const auto y = uniform<T>({angles.size(), scan.detectors}, trial + 1, -1, 2).values;
    Gridded<T> alone(scan, shape, 1);
    const auto projected = alone.forward(x);
    const double scale = std::sqrt(dot(projected, projected) * dot(y, y));
    BOOST_TEST(std::abs(dot(projected, y) - dot(x, alone.adjoint(y))) <
               30 * std::numeric_limits<T>::epsilon() * scale);
    Gridded<T> shared(scan, shape, 3);
    BOOST_TEST((shared.forward(x) == projected && shared.adjoint(y) == alone.adjoint(y)));
  }
}

BOOST_AUTO_TEST_CASE(it_gives_the_line_integrals_of_ellipses) {
  const auto angles = even_angles(24, 360);
  Scan scan = scan_of(angles, 110);
  scan.center = 56.8;
  scan.detector_spacing = 0.5;
  scan.pixel_size = 0.55;
  const Ellipses phantom(24);
  const Shape shape{92, 97};
  BOOST_TEST(
      relative_distance(Gridded<float>(scan, shape, 1).forward(phantom.image<float>(shape, 0.55)),
                        phantom.sinogram(scan)) < 0.012);
}

BOOST_AUTO_TEST_SUITE_END()
