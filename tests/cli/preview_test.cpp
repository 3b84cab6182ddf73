// --preview: the residual must tell a good result from a bad one.
#include <boost/test/unit_test.hpp>

#include "cli/scenes.hpp"
#include "io_config.hpp"

using namespace mlbpgd::testing;

namespace {

boost::test_tools::assertion_result has_png(boost::unit_test::test_unit_id) {
  return MLBPGD_PNG != 0;
}

struct Previews : Scene {
  struct Colour {
    /// Means over the middle of a panel, where 1 is full colour.
    double strength = 0;
    double redness = 0;
  };

  Colour colour_of(const std::string& arguments, std::size_t panel = 2) const {
    succeed(arguments + " -o out.npy --preview p.png");
    const auto picture = load("p.png");
    BOOST_REQUIRE(picture.metadata.axes == "YXS");
    const std::size_t width = picture.shape[1] / 3;
    Colour colour;
    double count = 0;
    for (std::size_t y = 50; y < 250; ++y) {
      for (std::size_t x = panel * width + 20; x < panel * width + 250; ++x, ++count) {
        const double* rgb = &picture.values[3 * (y * picture.shape[1] + x)];
        colour.strength += std::abs(rgb[0] - rgb[2]) / (0.7 * 255);
        colour.redness += (rgb[0] - rgb[2]) / (0.7 * 255);
      }
    }
    return {colour.strength / count, colour.redness / count};
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(previews, Previews, *boost::unit_test::precondition(has_png))

BOOST_AUTO_TEST_CASE(the_residual_of_the_right_psf_is_noise) {
  // Full colour is 5σ, and the mean size of normal noise is 0.8σ, of which the fit takes a part.
  Values offset = counts;
  for (double& value : offset) value += 5000;
  save("offset.npy", {rows, columns}, offset);
  for (const std::string input :
       {"in.npy", "offset.npy --background 5000", "in.npy --boundary reflect"}) {
    const Colour colour = colour_of("deconvolve --psf psf.npy " + input);
    BOOST_TEST((colour.strength > 0.08 && colour.strength < 0.2), input << ": " << colour.strength);
    BOOST_TEST(std::abs(colour.redness) < 0.03, input);
  }
  BOOST_TEST(colour_of("deconvolve in.npy --gaussian 2.5 --repair none").strength > 0.5);
  BOOST_TEST(colour_of("deconvolve in.npy --psf psf.npy", 1).strength == 0);
}

BOOST_AUTO_TEST_CASE(that_of_a_scan_shows_a_wrong_axis) {
  Values disc(64UL * 64);
  for (std::size_t y = 0; y < 64; ++y) {
    for (std::size_t x = 0; x < 64; ++x)
      disc[64 * y + x] =
          std::hypot(static_cast<double>(x) - 40, static_cast<double>(y) - 28) < 12 ? 0.05 : 0;
  }
  save("disc.npy", {64, 64}, disc);
  succeed("project disc.npy --arc 360 --views 90 -o scan.npy");
  const double right = colour_of("reconstruct scan.npy --arc 360").strength;
  BOOST_TEST(colour_of("reconstruct scan.npy --arc 360 --center 36").strength > 2 * right);
}

BOOST_AUTO_TEST_CASE(it_changes_no_result_and_serves_lines_stacks_films_and_tiles) {
  save("stack.npy", {8, rows, columns}, film(8));
  save("line.npy", {pixels}, counts);
  save("dark.npy", {rows, columns}, Values(pixels));
  for (const std::string input :
       {"stack.npy", "stack.npy --axes TYX", "stack.npy --memory 600K", "line.npy", "dark.npy"}) {
    BOOST_TEST(restore(input + " --gaussian 1 --preview p.png") ==
               restore(input + " --gaussian 1"));
    BOOST_TEST(load("p.png").shape[1] > 1000U);
    save_text("p.png", "");
  }
  refuse("deconvolve in.npy --gaussian 1 -o out.npy --preview p.tif", 2, {"--preview", ".png"});
  refuse("deconvolve in.npy --gaussian 1 -o p.png --preview p.png", 2, {"two outputs"});
}

BOOST_AUTO_TEST_SUITE_END()
