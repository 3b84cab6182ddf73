#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>

#include "cli/program.hpp"
#include "io/table/table.hpp"

using mlbpgd::testing::Outcome;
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

BOOST_AUTO_TEST_CASE(runs_keep_the_users_names_and_labels) {
  save_text("factors.csv",
            "Versuch;T (\u00b0C);Gr\u00f6\u00dfe\n#1;20;klein\n#2;20,5;klein\n#3;100000;klein\n"
            "#4;20;gro\u00df, rund\n#5;20,5;gro\u00df, rund\n#6;100000;gro\u00df, rund\n");
  const Outcome outcome =
      succeed("design factors.csv --model interactions --runs 4 -o runs.csv --report run.json");
  BOOST_TEST((outcome.said("(2 categories)") && outcome.said("efficiency 100.00%")));
  const std::string header = "Versuch,\"T (\u00b0C)\",Gr\u00f6\u00dfe\n";
  const std::string corners =
      "\"#1\",20,klein\n\"#3\",100000,klein\n\"#4\",20,\"gro\u00df, "
      "rund\"\n\"#6\",100000,\"gro\u00df, rund\"\n";
  BOOST_TEST(load_text("runs.csv") == header + corners);
  BOOST_TEST(number("run.json", "/efficiency") > 1 - 2e-6);
  succeed("design factors.csv --model interactions --runs 8 --keep runs.csv -o more.csv");
  BOOST_TEST(load_text("more.csv") == header + corners + corners);
  refuse("design factors.csv --model linear --runs 4 -o runs.npy", 1, {"categories"});
  refuse("design factors.csv --runs 4 -o out.csv", 1, {"--model"});
}

BOOST_AUTO_TEST_CASE(kept_runs_are_found_by_their_columns_names) {
  save_text("grid.csv", "id,a,b\n1,0,0\n2,0,1\n3,1,0\n4,1,1\n");
  save_text("made.csv", "b,yield,a\n1,17.5,0\n0,,0\n0.9,4,1\n");
  const std::string command = "design grid.csv --model interactions --keep made.csv -o runs.csv";
  BOOST_TEST(succeed(command + " --runs 4").said("'yield'"));
  BOOST_TEST(load_text("runs.csv") == "id,a,b\n2,0,1\n1,0,0\n,1,0.9\n3,1,0\n");
  refuse(command + " --runs 3", 1, {"at least 4"});
  refuse(command, 2, {"--keep needs --runs"});
  save_text("made.csv", "a,b\n0,1\n1,\n0,0\n");
  refuse(command + " --runs 4", 1, {"run 2 has '' for b"});
  save_text("made.csv", "a,c\n0,1\n");
  refuse(command + " --runs 4", 1, {"no column 'b'"});

  save("powers.npy", {3, 2}, {1, -1, 1, 0, 1, 1});
  save_text("made.csv", "1,1\n");
  succeed("design powers.npy --runs 2 --keep made.csv -o runs.tsv");
  BOOST_TEST(load_text("runs.tsv") == "x1\tx2\n1\t1\n1\t-1\n");
}

BOOST_AUTO_TEST_CASE(kept_runs_may_hold_any_response_and_only_some_levels) {
  save_text("grid.csv", "clone,t\n2E7,20\n2E7,60\n3D1,20\n3D1,60\n");
  for (const std::string made : {"failed\n2E7,60,0.5", "0.5\n2E7,60,<0.1", "NaN\n2E7,60,"}) {
    save_text("made.csv", "clone,t,yield\n2E7,20," + made);
    succeed("design grid.csv --model interactions --runs 4 --keep made.csv -o runs.csv");
    BOOST_TEST(load_text("runs.csv") == load_text("grid.csv"));
  }
  save_text("made.csv", "clone,t,yield\n2E7,2O,1\n2E7,60,2\n");
  refuse("design grid.csv --model linear --runs 4 --keep made.csv -o runs.csv", 1, {"'2O'"});
}

BOOST_AUTO_TEST_CASE(a_level_that_is_spelled_otherwise_once_is_named) {
  const std::string command = "design grid.csv --model linear -o weights.csv";
  save_text("grid.csv", "c,t\nPd,1\nPd,2\nPd,3\nPt,1\nPt,2\nPt,3\n");
  BOOST_TEST(!succeed(command).said("spelling"));
  save_text("grid.csv", "c,t\nPd,1\nPd,2\nPd,3\nPt,1\nPt.,2\nPt,3\n");
  BOOST_TEST(succeed(command).said("only one candidate has the category 'Pt.'"));
}

BOOST_AUTO_TEST_CASE(a_large_scan_heeds_the_time_limit) {
  BOOST_TEST(succeed("design --scan 60,120 --time-limit 1e-9 -o out.npy --report run.json")
                 .said("before the first iteration"));
  BOOST_TEST(word("run.json", "/stop") == "time");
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
