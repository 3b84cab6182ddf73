// What all commands share: usage, exit codes, the report, the plot, outputs and Ctrl-C.
#include <boost/test/unit_test.hpp>
#include <csignal>
#include <filesystem>
#include <functional>

#include "cli/history.hpp"
#include "cli/scenes.hpp"
#include "cli/values.hpp"

using namespace mlbpgd::testing;

namespace {

const std::string job = "deconvolve in.npy --psf psf.npy ";
// Constant steps this small take far longer to stall than any test waits.
const std::string endless = " --preset paper --iterations 2000000000 --tolerance 0";

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

boost::test_tools::assertion_result unsanitized(boost::unit_test::test_unit_id) {
  return std::string(MLBPGD_SANITIZERS) == "none";
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(usage, Scene)

BOOST_AUTO_TEST_CASE(help_and_version_go_to_stdout) {
  BOOST_TEST(succeed("--version").out.rfind("mlbpgd 0.", 0) == 0U);
  BOOST_TEST(occurrences(succeed("--help").out, "deconvolve") == 1U);
  const std::string help = succeed("deconvolve --help").out;
  for (const char* text :
       {"--psf FILE", "--memory", "--time-limit", "mlbpgd deconvolve stack.tif"}) {
    BOOST_TEST(occurrences(help, text) > 0U, text);
  }
}

BOOST_AUTO_TEST_CASE(bad_usage_exits_with_2_and_names_the_flag) {
  refuse("", 2, {"deconvolve"});
  refuse("sharpen", 2, {"sharpen"});
  refuse(job, 2, {"--output"});
  refuse("deconvolve in.npy -o out.npy", 2, {"--psf", "--gaussian"});
  refuse(job + "-o out.npy --gaussian 1", 2, {"not both"});
  refuse(job + "-o out.npy --report ./out.npy", 2, {"two outputs"});
  for (const std::string flag :
       {"--unknown 1", "--levels 0", "--levels 99", "--iterations 1.5", "--iterations -1",
        "--tolerance nan", "--time-limit 0", "--step-scale inf", "--smoothing -1",
        "--smoothing 1,5", "--boundary wrap", "--preset slow", "--precision half", "--threads x",
        "--memory 16X", "--background -3", "--mask ''", "--axes YY", "--start nan"}) {
    refuse(job + "-o out.npy " += flag, 2, {flag.substr(0, flag.find(' '))});
  }
}

BOOST_AUTO_TEST_CASE(sizes_are_powers_of_1024) {
  using mlbpgd::cli::parse_bytes;
  BOOST_TEST(parse_bytes("1000") == 1000U);
  BOOST_TEST(parse_bytes("16M") == 16777216U);
  BOOST_TEST(parse_bytes("1.5kiB") == 1536U);
  BOOST_TEST(parse_bytes("2GB") == 2147483648U);
  for (const char* text : {"M", "0", "-1M", "1e30T", "nan", "1MM"}) {
    BOOST_CHECK_THROW(parse_bytes(text), mlbpgd::cli::UsageError);
  }
}

BOOST_AUTO_TEST_CASE(flags_override_the_preset_wherever_they_stand) {
  succeed(job + "-o out.npy --iterations 3 --levels 2 --preset paper --report r.json");
  BOOST_TEST(number("r.json", "/iterations") == 3);
  BOOST_TEST(number("r.json", "/smoothing") == 0);
  BOOST_TEST(numbers("r.json", "/levels/1/shape").size() == 2U);
  BOOST_CHECK_THROW(number("r.json", "/levels/2/bytes"), std::exception);
}

BOOST_AUTO_TEST_CASE(quiet_says_nothing_and_a_pipe_gets_no_bar) {
  const Outcome quiet = succeed(job + "-o out.npy --quiet");
  BOOST_TEST(quiet.out + quiet.err == "");
  const Outcome verbose = succeed(job + "-o out.npy --verbose --boundary reflect");
  BOOST_TEST((verbose.said("40x52") && verbose.said("wrote out.npy")), verbose.err);
  BOOST_TEST((verbose.out.empty() && !verbose.said("\r")));
}

BOOST_AUTO_TEST_CASE(precision_sets_the_type_and_threads_change_no_bit) {
  succeed(job + "-o one.npy --threads 1");
  succeed(job + "-o two.npy --threads 2");
  succeed(job + "-o double.npy --precision double");
  BOOST_TEST((load_text("one.npy") == load_text("two.npy")));
  BOOST_TEST(occurrences(load_text("one.npy"), "f4'") == 1U);
  BOOST_TEST(occurrences(load_text("double.npy"), "f8'") == 1U);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(report, Scene)

BOOST_AUTO_TEST_CASE(holds_one_falling_objective_for_each_iteration) {
  succeed(job + "-o out.npy --iterations 7 --tolerance 0 --smoothing 0.002 --report r.json");
  const Values objective = numbers("r.json", "/objective");
  BOOST_TEST(objective.size() == 7U);
  BOOST_TEST(std::is_sorted(objective.begin(), objective.end(), std::greater<>()));
  BOOST_TEST(number("r.json", "/iterations") == 7);
  BOOST_TEST(word("r.json", "/stop") == "iterations");
  BOOST_TEST(number("r.json", "/smoothing") == 0.002);
  BOOST_TEST(number("r.json", "/work") >= 7);
  BOOST_TEST(number("r.json", "/seconds") >= numbers("r.json", "/elapsed").back());
  BOOST_TEST(number("r.json", "/workspace_bytes") > 8 * pixels);

  succeed(job + "-o out.npy --time-limit 0.01 --report r.json" + endless);
  BOOST_TEST(word("r.json", "/stop") == "time");
}

BOOST_AUTO_TEST_CASE(sums_the_objectives_of_channels) {
  const std::string flags =
      " --psf psf.npy --iterations 4 --tolerance 0 --smoothing 0 --report r.json";
  restore("in.npy" + flags);
  const Values single = numbers("r.json", "/objective");
  const double work = number("r.json", "/work");
  Values twice = counts;
  twice.insert(twice.end(), counts.begin(), counts.end());
  save("two.npy", {2, rows, columns}, twice);
  restore("two.npy --axes CYX" + flags);
  BOOST_TEST(numbers("r.json", "/objective") == times(single, 2));
  BOOST_TEST(number("r.json", "/work") == work);
  BOOST_TEST(number("r.json", "/parts/1/final_objective") == single.back());
}

BOOST_AUTO_TEST_CASE(a_part_that_has_ended_keeps_its_value) {
  mlbpgd::cli::History history(2);
  for (const Values& part : {Values{30, 20}, Values{7, 6, 5}, Values{100}}) {
    for (const double objective : part) history.add({objective, 1, objective == 6});
    history.end_part();
  }
  Values seen;
  for (const auto& entry : history.entries()) {
    seen.insert(seen.end(), {entry.objective, entry.seconds, entry.corrected ? 1.0 : 0.0});
  }
  BOOST_TEST(seen == Values({137, 3, 0, 126, 2, 1, 125, 1, 0}));
}

BOOST_AUTO_TEST_CASE(the_plot_marks_corrections_and_names_stay_text) {
  const std::string name = "a\"<b>&\\\n\xff\xc3\xa9.npy";
  // Far above the start and smooth, so that the paper's coarse condition holds.
  save(name, {255, 255}, Values(255UL * 255, 100));
  succeed("deconvolve '" + name +
          "' --psf psf.npy -o out.npy --preset paper --iterations 9 --report r.json --plot p.svg");
  BOOST_TEST(word("r.json", "/input") == "a\"<b>&\\\n\xef\xbf\xbd\xc3\xa9.npy");
  const std::string svg = load_text("p.svg");
  BOOST_TEST(occurrences(svg, ">a\"&lt;b&gt;&amp;\\??\xc3\xa9.npy<") == 1U);
  BOOST_TEST(occurrences(svg, "class='correction'") > 0U);
  BOOST_TEST(occurrences(svg, "class='correction'") == numbers("r.json", "/corrections").size());

  restore(Values(pixels, 0), "--plot p.svg");
  BOOST_TEST(occurrences(load_text("p.svg"), "nan") + occurrences(load_text("p.svg"), "inf") == 0U);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(files_and_signals, Scene)

BOOST_AUTO_TEST_CASE(unreadable_input_exits_with_1_and_names_the_file) {
  refuse("deconvolve absent.tif --psf psf.npy -o out.npy", 1, {"absent.tif"});
  save_text("cut.npy", load_text("in.npy").substr(0, 500));
  refuse("deconvolve in.npy --psf cut.npy -o out.npy", 1, {"cut.npy"});
}

BOOST_AUTO_TEST_CASE(outputs_are_checked_before_solving) {
  // A check that came after the solve would wait for the limit, and find this report written.
  const std::string slow = job + "--time-limit 5" + endless;
  refuse(slow + " -o absent/out.npy --report r.json", 1, {"absent"});
  refuse(slow + " -o out.xyz --report r.json", 1, {"out.xyz"});
  refuse(slow + " -o out.npy --report absent/r.json", 1, {"absent"});
  refuse(slow + " -o out.npy --plot absent/p.svg", 1, {"absent"});
  refuse(slow + " -o ./in.npy", 1, {"input"});
  refuse(slow + " -o out.npy --report psf.npy", 1, {"input"});
  BOOST_TEST(load("in.npy").values == counts);
}

BOOST_AUTO_TEST_CASE(a_failed_write_leaves_the_old_output) {
  save_text("out.npy", "earlier result");
  const auto before = files();
  const Outcome outcome = run(job + "-o out.npy", "ulimit -f 4;");
  BOOST_TEST((outcome.code == 1 && outcome.said("out.npy")), outcome.err);
  BOOST_TEST(load_text("out.npy") == "earlier result");
  BOOST_TEST(files() == before);
}

BOOST_AUTO_TEST_CASE(ctrl_c_saves_the_current_image_and_says_so) {
  const std::string arguments = job + "-o out.npy --report r.json" + endless;
  for (const int signal : {SIGINT, SIGTERM}) {
    const Outcome outcome = interrupt(arguments, "] iteration ", signal);
    BOOST_TEST(outcome.code == 128 + signal);
    BOOST_TEST((outcome.said("interrupted") && outcome.said("saved in out.npy")), outcome.err);
    BOOST_TEST(word("r.json", "/stop") == "cancelled");
    const Values image = load("out.npy").values;
    BOOST_TEST((finite_and_non_negative(image) && image != counts));
    std::filesystem::remove(path("out.npy"));
  }
}

BOOST_AUTO_TEST_CASE(ctrl_c_keeps_the_frames_that_were_not_begun) {
  const Outcome outcome =
      interrupt("deconvolve in.npy --axes TX --gaussian 1 --threads 1 -o out.npy" + endless,
                "1/40, iteration", SIGINT);
  BOOST_TEST(outcome.said("39 frames were not begun"), outcome.err);
  const Values image = load("out.npy").values;
  BOOST_TEST(std::equal(counts.begin() + columns, counts.end(), image.begin() + columns));
}

// Sanitizers reserve terabytes of addresses.
BOOST_AUTO_TEST_CASE(runs_in_300_MB_of_addresses, *boost::unit_test::precondition(unsanitized)) {
  Values large;
  while (large.size() < 512UL * 512) large.push_back(counts[large.size() % pixels]);
  save("in.npy", {512, 512}, large);
  const Outcome outcome = run(job + "-o out.npy --threads 2 --iterations 3", "ulimit -v 300000;");
  BOOST_TEST(outcome.code == 0, outcome.err);
  const std::string libraries = run("", "export LD_TRACE_LOADED_OBJECTS=1;").out;
  BOOST_TEST((occurrences(libraries, "fftw3f") > 0 && occurrences(libraries, "blas") == 0));
}

BOOST_AUTO_TEST_SUITE_END()
