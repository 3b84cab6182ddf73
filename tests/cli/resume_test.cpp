// Interrupted jobs: what they leave, and how --resume carries on.
#include <sys/stat.h>
#include <sys/xattr.h>

#include <boost/test/unit_test.hpp>
#include <csignal>
#include <filesystem>
#include <regex>

#include "cli/scenes.hpp"
#include "io/text.hpp"
#include "io/unfinished.hpp"

using namespace mlbpgd::testing;

namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

constexpr std::size_t frames = 40;
const std::string slowly = " --iterations 150 --tolerance 0";
const std::string job = "deconvolve film.npy --axes TYX --psf psf.npy" + slowly;

struct Film : Scene {
  Film() { save("film.npy", {frames, rows, columns}, film(frames)); }

  bool is_marked(const std::string& name) const {
    return mlbpgd::io::is_marked_unfinished(path(name));
  }

  Outcome stop(const std::string& arguments, int signal, const std::string& cue = "\npart ") const {
    return interrupt_midway(arguments + " -o out.npy", "out.npy.resume", cue, signal);
  }

  /// How release 0.1.0 describes a file.
  std::string former_fingerprint(const std::string& name) const {
    struct stat file {};
    BOOST_REQUIRE(stat(path(name).c_str(), &file) == 0);
    return mlbpgd::io::concat("file of ", file.st_size, " bytes from ", file.st_mtim.tv_sec, " s ",
                              file.st_mtim.tv_nsec, " ns");
  }

  /// A record as release 0.1.0 would have written it.
  std::string as_version_1(const std::string& name) const {
    const std::string text = load_text(name);
    return "mlbpgd resume record, version 1\n" +
           std::regex_replace(text.substr(text.find("setting ")), std::regex(" with the digest .*"),
                              "");
  }

  /// The job carries on to the bytes of `whole.npy`, and leaves no other file.
  void check_resumes(const std::string& arguments, Names before) const {
    const Outcome outcome = succeed(arguments + " -o out.npy --resume --threads 2");
    BOOST_TEST(outcome.said("resuming out.npy"), outcome.err);
    BOOST_TEST((load_text("out.npy") == load_text("whole.npy")));
    before.emplace_back("out.npy");
    std::sort(before.begin(), before.end());
    BOOST_TEST(files() == before, boost::test_tools::per_element());
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(resuming, Film)

BOOST_AUTO_TEST_CASE(a_film_resumes_to_the_same_bytes_after_any_signal) {
  succeed(job + " -o whole.npy");
  const Names before = files();
  for (const int signal : {SIGINT, SIGHUP, SIGKILL}) {
    const Outcome outcome = stop(job + " --threads 1", signal);
    BOOST_TEST(outcome.code == (signal == SIGKILL ? -SIGKILL : 128 + signal), outcome.err);
    BOOST_TEST(is_marked(signal == SIGKILL ? "out.unfinished.npy" : "out.npy"));
    BOOST_TEST(files().size() == before.size() + 2);
    check_resumes(job, before);
    std::filesystem::remove(path("out.npy"));
  }
}

BOOST_AUTO_TEST_CASE(a_finished_result_outlasts_an_interrupted_run_and_the_report_is_whole) {
  succeed(job + " -o out.npy --report whole.json");
  const std::string finished = load_text("out.npy");
  const Outcome outcome = stop(job + " --report r.json", SIGTERM);
  BOOST_TEST((outcome.said("saved in out.unfinished.npy") && outcome.said("--resume")),
             outcome.err);
  BOOST_TEST((load_text("out.npy") == finished && is_marked("out.unfinished.npy")));
  BOOST_TEST(word("r.json", "/unfinished") == "out.unfinished.npy");

  succeed(job + " -o out.npy --resume --report r.json");
  BOOST_TEST((load_text("out.npy") == finished));
  BOOST_TEST(number("r.json", "/resumed_parts") > 0);
  for (const char* key : {"/final_objective", "/work", "/noise_gain", "/parts/0/smoothing"})
    BOOST_TEST(number("r.json", key) == number("whole.json", key), key);
}

BOOST_AUTO_TEST_CASE(one_large_image_resumes_at_a_tile) {
  // The PSF is too wide, so later tiles depend on how the first ones narrowed it.
  const std::string tiles =
      "deconvolve tall.npy --gaussian 1.6 --memory 300K --iterations 60 --tolerance 0 --threads 2";
  save("tall.npy", {frames * rows, columns}, film(frames));
  succeed(tiles + " -o whole.npy");
  const Names before = files();
  stop(tiles, SIGKILL, "tiles_done");
  const Outcome outcome = succeed(tiles + " -o out.npy --resume");
  BOOST_TEST(outcome.said("resuming out.npy at tile"), outcome.err);
  BOOST_TEST((load_text("out.npy") == load_text("whole.npy")));
  BOOST_TEST(files().size() == before.size() + 1);
}

BOOST_AUTO_TEST_CASE(a_volume_resumes) {
  const std::string volume = "reconstruct film.npy --arc 180 --iterations 40 --tolerance 0";
  succeed(volume + " -o whole.npy");
  const Names before = files();
  stop(volume, SIGKILL);
  for (const std::string& name : files()) BOOST_TEST(name[0] != '.');
  check_resumes(volume, before);
}

BOOST_AUTO_TEST_CASE(another_job_is_not_resumed_and_spoils_nothing) {
  stop(job, SIGTERM);
  const std::string record = load_text("out.npy.resume");
  const std::string resume = " -o out.npy --resume";
  refuse(job + resume + " --sharpness 1", 1, {"begun without --sharpness"});
  refuse("deconvolve film.npy --axes TYX --psf psf.npy --iterations 7 --tolerance 0" + resume, 1,
         {"begun with --iterations 150"});
  std::string later = record;
  save_text("out.npy.resume", later.replace(later.find("version 2"), 9, "version 3"));
  refuse(job + resume, 1, {"version 3"});
  save_text("out.npy.resume", record);
  save("film.npy", {frames, rows, columns}, times(film(frames), 2));
  refuse(job + resume, 1, {"input file is another one, or has changed"});
  BOOST_TEST(load_text("out.npy.resume") == record);

  BOOST_TEST(succeed(job + " -o out.npy").said("without --resume, it begins again"));
  BOOST_TEST(!is_marked("out.npy"));
}

BOOST_AUTO_TEST_CASE(a_record_of_version_1_is_read_up_to_its_damage) {
  const std::string quick = "deconvolve film.npy --axes TYX --gaussian 1";
  stop("deconvolve film.npy --axes TYX --gaussian 1" + slowly, SIGKILL);
  const Values first_run = load("out.unfinished.npy").values;
  save_text(
      "out.npy.resume",
      "mlbpgd resume record, version 1\nsetting --axes TYX\nsetting --gaussian 1\nsetting input " +
          former_fingerprint("film.npy") +
          "\npart 0 stop=1 iterations=150 objective=12.5 hot_pixels=3 yet_unknown=1\npart 1 obj");
  const Outcome outcome = succeed(quick + " -o out.npy --resume --report r.json");
  BOOST_TEST(outcome.said("3 pixels are hot"), outcome.err);
  BOOST_TEST(outcome.said("begun by mlbpgd 0.1.0"), outcome.err);
  BOOST_TEST(number("r.json", "/resumed_parts") == 1);
  BOOST_TEST(number("r.json", "/parts/0/final_objective") == 12.5);
  const Values resumed = load("out.npy").values;
  const Values fresh = restore("film.npy --axes TYX --gaussian 1");
  BOOST_TEST(std::equal(resumed.begin(), resumed.begin() + pixels, first_run.begin()));
  BOOST_TEST(std::equal(resumed.begin() + pixels, resumed.end(), fresh.begin() + pixels));
}

BOOST_AUTO_TEST_CASE(a_record_says_which_release_made_each_part) {
  succeed(job + " -o whole.npy");
  stop(job + " --threads 1", SIGKILL);
  save_text("out.npy.resume", as_version_1("out.npy.resume"));
  const std::string release =
      "release " + run("--version").out.substr(std::string("mlbpgd ").size());
  stop(job + " --threads 1 --resume", SIGKILL, release + "setting");
  const std::string record = load_text("out.npy.resume");
  BOOST_TEST(record.find("version 2\n") < record.find('\n'));
  BOOST_TEST(record.find("\npart 0") < record.find(release));
  const Outcome outcome = succeed(job + " -o out.npy --resume");
  BOOST_TEST(outcome.said("begun by mlbpgd 0.1.0"), outcome.err);
  BOOST_TEST((load_text("out.npy") == load_text("whole.npy")));

  stop(job + " --threads 1", SIGKILL);
  BOOST_TEST(!succeed(job + " -o out.npy --resume").said("begun by"));
}

BOOST_AUTO_TEST_CASE(the_parts_of_another_release_are_kept_under_another_head) {
  stop(job + " --threads 1", SIGKILL);
  save("out.unfinished.npy", {frames, rows, columns}, Values(frames * pixels, 7));
  succeed(job + " -o out.npy --resume");
  const Values resumed = load("out.npy").values;
  BOOST_TEST((resumed.front() == 7 && resumed.back() > 100));
}

BOOST_AUTO_TEST_CASE(the_tiles_of_another_release_are_solved_again) {
  const std::string tiles =
      "deconvolve tall.npy --gaussian 1 --memory 300K --iterations 30 --tolerance 0";
  save("tall.npy", {frames * rows, columns}, film(frames));
  stop(tiles, SIGKILL, "tiles_done");
  save_text("out.npy.resume", as_version_1("out.npy.resume"));
  const Outcome outcome = succeed(tiles + " -o out.npy --resume");
  BOOST_TEST((outcome.said("solved again") && !outcome.said("at tile")), outcome.err);
}

BOOST_AUTO_TEST_CASE(a_stamp_of_version_1_is_known_and_its_output_serves_as_a_start) {
  save("old.npy", {rows, columns}, truth);
  const std::string stamp = "mlbpgd resume record, version 1\nsetting --psf " +
                            former_fingerprint("psf.npy") + "\ndone old.npy, a " +
                            former_fingerprint("old.npy") + ", from a " +
                            former_fingerprint("in.npy");
  // Not every file system has extended attributes.
  if (setxattr(path("old.npy").c_str(), "user.mlbpgd.job", stamp.data(), stamp.size(), 0) != 0)
    return;
  const Outcome outcome = succeed("deconvolve in.npy --psf psf.npy -o old.npy --resume");
  BOOST_TEST((outcome.said("done already") && outcome.said("made by mlbpgd 0.1.0")), outcome.err);
  BOOST_TEST(load("old.npy").values == truth);
  BOOST_TEST(distance(restore("in.npy --psf psf.npy --start old.npy --iterations 0"), truth) <
             0.1 * distance(counts, truth));
}

BOOST_AUTO_TEST_CASE(a_file_of_the_same_size_and_time_is_another_but_a_copy_is_not) {
  stop(job, SIGKILL);
  const auto time = fs::last_write_time(path("psf.npy"));
  fs::copy_file(path("psf.npy"), path("copy.npy"));
  save("psf.npy", {5, 5}, Values(25, 1));
  for (const char* name : {"psf.npy", "copy.npy"}) fs::last_write_time(path(name), time);
  refuse(job + " -o out.npy --resume", 1, {"--psf file is another one"});
  fs::rename(path("copy.npy"), path("psf.npy"));
  BOOST_TEST(succeed(job + " -o out.npy --resume").said("resuming"));
}

BOOST_AUTO_TEST_CASE(an_input_that_changes_meanwhile_ends_the_job) {
  for (const std::string name : {"film.npy", "psf.npy"}) {
    const Outcome outcome =
        interrupt_midway(job + " --threads 1 -o out.npy", "out.npy.resume", "\npart ", 0, [&] {
          std::string bytes = load_text(name);
          ++bytes[bytes.size() - sizeof(double)];
          save_text(name, bytes);
        });
    BOOST_TEST((outcome.code == 1 && outcome.said(name + " has changed")), outcome.err);
    BOOST_TEST((is_marked("out.npy") != is_marked("out.unfinished.npy")));
    refuse(job + " -o out.npy --resume", 1, {"has changed"});
    for (const char* left : {"out.npy", "out.unfinished.npy", "out.npy.resume"})
      fs::remove(path(left));
  }
}

BOOST_AUTO_TEST_CASE(a_link_to_an_output_leads_to_its_record_and_its_work) {
  fs::create_symlink("out.npy", path("latest.npy"));
  const Outcome second = run(job + " -o latest.npy", "exec 9>out.npy.resume; flock 9;");
  BOOST_TEST((second.code == 1 && second.said("another mlbpgd")), second.err);
  stop(job, SIGKILL);
  BOOST_TEST(succeed(job + " -o latest.npy --resume").said("resuming"));

  // Release 0.1.0 named both after the link.
  fs::remove(path("out.npy"));
  stop(job, SIGKILL);
  save_text("latest.npy.resume", as_version_1("out.npy.resume"));
  fs::remove(path("out.npy.resume"));
  fs::rename(path("out.unfinished.npy"), path("latest.unfinished.npy"));
  BOOST_TEST(succeed(job + " -o latest.npy --resume").said("resuming"));
  BOOST_TEST(files() == (Names{"film.npy", "in.npy", "latest.npy", "out.npy", "psf.npy"}));
}

BOOST_AUTO_TEST_CASE(with_nothing_to_resume_the_job_begins) {
  const std::string quick = "film.npy --axes TYX --psf psf.npy";
  BOOST_TEST(restore(quick + " --resume") == restore(quick));
  stop(job, SIGKILL);
  std::filesystem::remove(path("out.unfinished.npy"));
  BOOST_TEST(succeed(job + " -o out.npy --resume").said("is gone"));
}

BOOST_AUTO_TEST_CASE(a_finished_job_is_not_done_again) {
  // Not every file system has extended attributes.
  if (setxattr(path("in.npy").c_str(), "user.test", "1", 1, 0) != 0) return;
  const std::string one = "deconvolve in.npy --psf psf.npy -o out.npy --resume";
  BOOST_TEST(succeed(one).said("wrote"));
  BOOST_TEST(succeed(one).said("done already"));
  BOOST_TEST(succeed(one + " --report r.json").said("wrote"));
  BOOST_TEST(succeed(one + " --sharpness 1").said("wrote"));
  save("psf.npy", {1, 3}, {1, 2, 1});
  BOOST_TEST(succeed(one + " --sharpness 1").said("wrote"));
}

BOOST_AUTO_TEST_CASE(other_files_under_the_job_s_names_are_left_alone) {
  for (const std::string name : {"out.unfinished.npy", "out.npy.resume"}) {
    save_text(name, "someone's own");
    refuse(job + " -o out.npy", 1, {name, "in the way"});
    BOOST_TEST(load_text(name) == "someone's own");
    std::filesystem::remove(path(name));
  }
}

BOOST_AUTO_TEST_CASE(two_runs_do_not_share_an_output) {
  const Outcome outcome = run(job + " -o out.npy", "exec 9>out.npy.resume; flock 9;");
  BOOST_TEST((outcome.code == 1 && outcome.said("another mlbpgd")), outcome.err);
}

BOOST_AUTO_TEST_CASE(an_unfinished_image_serves_as_a_start_for_its_own_output) {
  const std::string one = "deconvolve in.npy --psf psf.npy -o out.npy";
  succeed(one);
  interrupt(one + " --preset paper --iterations 2000000000 --tolerance 0", "] iteration ", SIGINT);
  BOOST_TEST(!is_marked("out.npy"));
  BOOST_TEST(succeed(one + " --start out.unfinished.npy").said("marked as an unfinished"));
  BOOST_TEST(is_marked("out.unfinished.npy"));
  succeed(one);
  BOOST_TEST(!std::filesystem::exists(path("out.unfinished.npy")));
}

BOOST_AUTO_TEST_CASE(a_plan_that_the_time_limit_cuts_short_leaves_the_measurements) {
  save("stack.npy", {16, rows, columns}, film(16));
  BOOST_TEST(restore("stack.npy --gaussian 13 --time-limit 1e-6 --report r.json") == film(16));
  BOOST_TEST(last.said("before the first iteration in 1 of 1"), last.err);
  BOOST_TEST(word("r.json", "/stop") == "time");
}

BOOST_AUTO_TEST_SUITE_END()
