// Several inputs, and a folder as the output.
#include <boost/test/unit_test.hpp>
#include <csignal>
#include <filesystem>

#include "cli/scenes.hpp"

using namespace mlbpgd::testing;

namespace {

namespace fs = std::filesystem;

struct Files : Scene {
  Files() {
    for (std::size_t i = 0; i < 3; ++i)
      save("cell" + std::to_string(i) + ".npy", {rows, columns}, photograph(discs(i)));
  }

  std::string listing(const std::string& folder) const {
    std::vector<std::string> names;
    for (const auto& entry : fs::directory_iterator(path(folder)))
      names.push_back(entry.path().filename().string() + " ");
    std::sort(names.begin(), names.end());
    return std::accumulate(names.begin(), names.end(), std::string());
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(batches, Files)

BOOST_AUTO_TEST_CASE(each_file_gets_the_result_that_it_would_get_alone) {
  succeed("deconvolve cell*.npy --psf psf.npy -o new/sharp/ --plot new/sharp/fit.svg");
  BOOST_TEST(listing("new/sharp") ==
             "cell0.npy cell1.npy cell2.npy fit-cell0.svg fit-cell1.svg fit-cell2.svg ");
  BOOST_TEST(load("new/sharp/cell2.npy").values == restore("cell2.npy --psf psf.npy"));
  succeed("reconstruct cell0.npy cell1.npy --arc 180 --method fbp -o slices/");
  succeed("reconstruct cell1.npy --arc 180 --method fbp -o alone.npy");
  BOOST_TEST((load_text("slices/cell1.npy") == load_text("alone.npy")));
}

BOOST_AUTO_TEST_CASE(a_bad_file_does_not_stop_the_rest) {
  const std::string good = load_text("cell1.npy");
  save_text("cell1.npy", good.substr(0, 500));
  const std::string job =
      "deconvolve cell*.npy missing.npy --psf psf.npy -o sharp/ --report r.json";
  const Outcome outcome = run(job);
  BOOST_TEST(outcome.code == 1);
  BOOST_TEST(
      (outcome.said("cell1.npy: is truncated") && outcome.said("2 of 4 files are done; 2 failed")),
      outcome.err);
  BOOST_TEST(listing("sharp") == "cell0.npy cell2.npy ");
  BOOST_TEST(word("r.json", "/files/1/status") == "failed");
  BOOST_TEST(word("r.json", "/files/2/stop") == "converged");
}

BOOST_AUTO_TEST_CASE(names_that_would_lose_a_file_are_refused_before_any_work) {
  fs::create_directory(path("other"));
  save("other/cell0.npy", {rows, columns}, counts);
  refuse("deconvolve cell0.npy other/cell0.npy --psf psf.npy -o sharp/", 2, {"would both go to"});
  refuse("deconvolve other/cell0.npy cell1.npy --psf psf.npy -o ./", 1,
         {"cell1.npy", "is an input"});
  save("psf-cell0.npy", {rows, columns}, counts);
  refuse("deconvolve cell0.npy psf-cell0.npy --psf auto --save-psf psf.npy -o sharp/", 1,
         {"psf-cell0.npy: is an input"});
  refuse("deconvolve cell0.npy psf-cell0.npy --psf auto --save-psf sharp/psf.npy -o sharp/", 2,
         {"would both go to"});
  refuse("deconvolve cell*.npy --psf psf.npy -o out.npy", 2, {"3 inputs", "folder"});
  refuse("deconvolve cell*.npy --psf psf.npy -o in.npy/", 1, {"in.npy/", "folder"});
}

BOOST_AUTO_TEST_CASE(resuming_skips_only_what_this_job_has_done) {
  save("cell1.npy", {40, rows, columns}, film(40));
  for (const char* name : {"cell0.npy", "cell2.npy"}) save(name, {2, rows, columns}, film(2));
  const std::string job =
      "deconvolve cell*.npy --axes TYX --psf psf.npy --tolerance 0 --iterations 150 -o ";
  succeed(job + "whole/");
  // Older results of other settings must not pass for this job's.
  succeed("deconvolve cell*.npy --axes TYX --gaussian 1 -o sharp/");
  const Outcome stopped =
      interrupt_midway(job + "sharp/", "sharp/cell1.npy.resume", "\npart ", SIGTERM);
  BOOST_TEST((stopped.code == 143 && stopped.said("1 of 3 files are done")), stopped.err);

  succeed(job + "sharp/ --resume --report r.json");
  BOOST_TEST(word("r.json", "/files/0/status") == "skipped");
  BOOST_TEST(number("r.json", "/files/1/resumed_parts") > 0);
  BOOST_TEST(word("r.json", "/files/2/status") == "done");
  BOOST_TEST(listing("sharp") == listing("whole"));
  for (const std::string name : {"cell0.npy", "cell1.npy", "cell2.npy"})
    BOOST_TEST((load_text("sharp/" + name) == load_text("whole/" + name)), name);

  succeed("deconvolve cell*.npy --axes TYX --gaussian 1 -o sharp/ --resume --report r.json");
  BOOST_TEST(word("r.json", "/files/0/status") == "done");
}

BOOST_AUTO_TEST_SUITE_END()
