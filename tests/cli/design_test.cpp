#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>

#include "cli/program.hpp"
#include "io/table/table.hpp"

using mlbpgd::testing::Program;
namespace io = mlbpgd::io;

BOOST_FIXTURE_TEST_SUITE(design, Program)

BOOST_AUTO_TEST_CASE(a_spreadsheet_gives_the_textbook_design) {
  save_text("points.csv", "one;t;t2\r\n1;-1;1\r\n1;-0,5;0,25\r\n1;0;0\r\n1;0,5;0,25\r\n1;1;1\r\n");
  succeed("design points.csv -o weights.csv --report run.json");
  const std::vector<double> weights = io::read_table(path("weights.csv")).values;
  BOOST_TEST_REQUIRE(weights.size() == 5U);
  for (std::size_t i = 0; i < 5; ++i)
    BOOST_TEST(std::abs(weights[i] - (i % 2 == 0 ? 1.0 / 3 : 0)) < 1e-5);
  BOOST_TEST(number("run.json", "/gap") <= 1e-6);
  BOOST_TEST(word("run.json", "/stop") == "converged");
  succeed("design points.csv -o again.npy --start weights.csv --report run.json");
  BOOST_TEST(number("run.json", "/iterations") == 1);
}

BOOST_AUTO_TEST_CASE(select_writes_the_heaviest_angles_in_degrees) {
  succeed("design --scan 7,18 --select 4 -o angles.txt --weights weights.npy --report run.json");
  const io::Image<double> weights = load("weights.npy");
  BOOST_TEST_REQUIRE(weights.shape == (io::Extents{18, 7}));
  std::vector<double> totals(18);
  for (std::size_t i = 0; i < weights.values.size(); ++i) totals[i / 7] += weights.values[i];
  const std::vector<double> angles = io::read_table(path("angles.txt"), io::TableKind::list).values;
  BOOST_TEST(angles == numbers("run.json", "/angles"));
  double chosen = 0;
  for (const double angle : angles) chosen += totals.at(std::lround(angle / 10));
  std::sort(totals.begin(), totals.end());
  BOOST_TEST(std::abs(chosen - std::accumulate(totals.end() - 4, totals.end(), 0.0)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(refusals) {
  save_text("flat.csv", "1,2,3\n2,4,6\n1,0,1\n3,2,5\n");
  refuse("design flat.csv -o out.csv", 1, {"rank 2", "3 parameters"});
  refuse("design flat.csv -o flat.csv", 1, {"flat.csv"});
  refuse("design --scan 1000,2000 -o out.npy", 1, {"1000000 parameters", "GB"});
  refuse("design -o out.csv", 2, {"--scan"});
  refuse("design flat.csv --select 2 -o out.csv", 2, {"--select needs --scan"});
  refuse("design --scan 7,18 --select 19 -o out.csv", 2, {"19 of 18"});
  refuse("design --scan 7,18 --select 2 -o out.csv --weights ./out.csv", 2, {"two outputs"});
  BOOST_TEST(files() == std::vector<std::string>{"flat.csv"});
}

BOOST_AUTO_TEST_SUITE_END()
