// `reconstruct` on whole stacks of raw counts: the axis, the weight, the threads and the report.
#include <boost/test/unit_test.hpp>
#include <iomanip>
#include <sstream>

#include "cli/program.hpp"
#include "support/stones.hpp"

using namespace mlbpgd::testing;

namespace {

using Values = std::vector<double>;

constexpr std::size_t slices = 7;
constexpr std::size_t views = 90;
constexpr std::size_t side = 64;

struct Volume : Program {
  /// The axis moves by `lean` from slice to slice, and detector 20 is dead if wanted.
  void scan(double lean, bool with_dead_detector = false) const {
    Values counts;
    std::mt19937 random(1);
    for (std::size_t slice = 0; slice < slices; ++slice) {
      mlbpgd::Scan geometry = scan_of(angles, side);
      geometry.center = 30 + lean * static_cast<double>(slice);
      for (const float ray : stone.sinogram(geometry)) {
        const bool dead = with_dead_detector && counts.size() % side == 20;
        counts.push_back(dead ? 103
                              : 100 + std::poisson_distribution<int>(1e4 * std::exp(-ray))(random));
      }
    }
    save("counts.npy", {slices, views, side}, counts);
  }

  Values output(const std::string& flags) const {
    succeed(command + flags);
    return load("out.npy").values;
  }
  static Values slice_of(const Values& volume, std::size_t slice) {
    return {&volume.at(slice * side * side), volume.data() + (slice + 1) * side * side};
  }
  double worst_error(const Values& volume) const {
    double worst = 0;
    for (std::size_t slice = 0; slice < slices; ++slice)
      worst = std::max(worst, stone.error(slice_of(volume, slice), 28) / 0.03);
    return worst;
  }

  std::string command =
      "reconstruct counts.npy --arc 180 --flat 10100 --dark 100 -o out.npy --report r.json ";
  Values angles = even_angles(views);
  Discs stone = Discs::stone(24, 15, 0.03);
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(volumes, Volume)

BOOST_AUTO_TEST_CASE(a_leaning_axis_is_followed_and_an_upright_one_is_not) {
  scan(0.6);
  const Values volume = output("--center auto");
  const Values range = numbers("r.json", "/center_range");
  BOOST_TEST((std::abs(range.at(0) - 30) < 0.2 && std::abs(range.at(1) - 33.6) < 0.2));
  BOOST_TEST(worst_error(volume) < 0.07);
  BOOST_TEST(worst_error(output("--center 30:33.6")) < 0.07);
  BOOST_TEST(worst_error(output("--center 31.8")) > 0.14);
  BOOST_TEST(output("--center auto --slices 5:6") == slice_of(volume, 5));
  scan(0);
  output("--center auto");
  BOOST_CHECK_THROW(number("r.json", "/center_range/0"), std::exception);
}

BOOST_AUTO_TEST_CASE(one_weight_serves_the_volume_on_any_threads) {
  scan(0);
  const Values volume = output("--center 30 --threads 1");
  const double weight = number("r.json", "/smoothing");
  const Values objectives = numbers("r.json", "/objective");
  BOOST_TEST(number("r.json", "/parts/0/smoothing") == number("r.json", "/parts/6/smoothing"));
  for (const char* threads : {"2", "5"}) {
    BOOST_TEST(output("--center 30 --threads " + std::string(threads)) == volume);
    BOOST_TEST(numbers("r.json", "/objective") == objectives);
  }
  std::ostringstream exactly;
  exactly << std::setprecision(17) << weight;
  BOOST_TEST(output("--center 30 --smoothing " + exactly.str()) == volume);
}

BOOST_AUTO_TEST_CASE(repairs_are_reported_and_can_be_turned_off) {
  scan(0, true);
  BOOST_TEST(succeed(command + "--center 30").said("7 detector pixels are dead"));
  BOOST_TEST(number("r.json", "/dead_detectors") == 7);
  BOOST_TEST(number("r.json", "/noise_gain") > 0);
  BOOST_TEST(worst_error(load("out.npy").values) < 0.08);
  BOOST_TEST(worst_error(output("--center 30 --method fbp")) < 0.13);
  BOOST_TEST(number("r.json", "/iterations") == 0);
  BOOST_TEST(worst_error(output("--center 30 --method fbp --repair none")) > 1);
  BOOST_TEST(
      succeed("reconstruct counts.npy --arc 180 --slices 0:1 -o out.npy").said("raw counts"));
  refuse("reconstruct counts.npy --arc 180 --flat 0 -o out.npy", 2, {"--flat"});
  refuse(command + "--center 30,5", 2, {"--center"});
}

BOOST_AUTO_TEST_SUITE_END()
