#include "cli/program.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/inotify.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <boost/test/unit_test.hpp>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "io/image_file.hpp"

namespace mlbpgd::testing {
namespace {

namespace fs = std::filesystem;

nlohmann::json at(const std::string& text, const std::string& pointer) {
  return nlohmann::json::parse(text).at(nlohmann::json::json_pointer(pointer));
}

// False once the other end is closed, or has been silent for a minute.
bool read_more(int terminal, std::string& text) {
  pollfd request{terminal, POLLIN, 0};
  std::array<char, 4096> buffer{};
  if (poll(&request, 1, 60000) != 1) return false;
  const ssize_t count = read(terminal, buffer.data(), buffer.size());
  if (count > 0) text.append(buffer.data(), static_cast<std::size_t>(count));
  return count > 0;
}

// The kernel sends the signal from within the write, so the process cannot outrun the test.
int stop_at_each_write(pid_t process, const fs::path& folder) {
  const int watch = inotify_init1(IN_CLOEXEC);
  BOOST_REQUIRE(inotify_add_watch(watch, folder.c_str(), IN_MODIFY | IN_MOVED_TO) >= 0);
  BOOST_REQUIRE(fcntl(watch, F_SETFL, O_ASYNC | O_NONBLOCK) == 0);
  BOOST_REQUIRE(fcntl(watch, F_SETOWN, process) == 0 && fcntl(watch, F_SETSIG, SIGSTOP) == 0);
  return watch;
}

// An event like one that is still unread would send no signal.
void forget_events(int watch) {
  std::array<char, 4096> events{};
  while (read(watch, events.data(), events.size()) > 0) continue;
}

}  // namespace

Program::Program() : root_(fs::temp_directory_path() / "mlbpgd-test-XXXXXX") {
  BOOST_REQUIRE_MESSAGE(std::getenv("MLBPGD_PROGRAM"), "MLBPGD_PROGRAM must name the program");
  BOOST_REQUIRE(mkdtemp(root_.data()) != nullptr);
  folder_ = root_ + "/work";
  fs::create_directory(folder_);
}

Program::~Program() {
  std::error_code ignored;
  fs::remove_all(root_, ignored);
}

pid_t Program::start(const std::string& arguments, const std::string& before,
                     const std::string& errors) const {
  std::string script = "cd '" + folder_ + "' && exec >../out 2>" + errors + "; " + before +
                       " exec \"$MLBPGD_PROGRAM\" " + arguments;
  std::string shell = "/bin/sh";
  std::string flag = "-c";
  const std::array<char*, 4> words{shell.data(), flag.data(), script.data(), nullptr};
  pid_t process = 0;
  BOOST_REQUIRE(posix_spawn(&process, words[0], nullptr, nullptr, words.data(), environ) == 0);
  return process;
}

Outcome Program::wait_for(pid_t process) const {
  int status = 0;
  BOOST_REQUIRE(waitpid(process, &status, 0) == process);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), load_text("../out"),
          load_text("../err")};
}

Outcome Program::run(const std::string& arguments, const std::string& before) const {
  Outcome outcome = wait_for(start(arguments, before, "../err"));
  // A sanitizer's finding exits with 1, which would pass for a refusal.
  BOOST_REQUIRE_MESSAGE(!outcome.said("Sanitizer"), outcome.err);
  return outcome;
}

Outcome Program::succeed(const std::string& arguments) const {
  Outcome outcome = run(arguments);
  BOOST_REQUIRE_MESSAGE(outcome.code == 0,
                        arguments << ": " << outcome.code << ", " << outcome.err);
  return outcome;
}

void Program::refuse(const std::string& arguments, int code,
                     const std::vector<std::string>& words) const {
  const std::vector<std::string> before = files();
  const Outcome outcome = run(arguments);
  BOOST_TEST_CONTEXT(arguments << ": " << outcome.err) {
    BOOST_TEST(outcome.code == code);
    for (const std::string& text : words) BOOST_TEST(outcome.said(text), "lacks " << text);
    BOOST_TEST(files() == before, "a refusal leaves files behind");
  }
}

Outcome Program::interrupt(const std::string& arguments, const std::string& cue, int signal) const {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  BOOST_REQUIRE(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
  const pid_t process = start(arguments, "", ptsname(terminal));
  std::string text;
  while (text.find(cue) == std::string::npos && read_more(terminal, text)) continue;
  kill(process, signal);
  while (read_more(terminal, text)) continue;
  Outcome outcome = wait_for(process);
  close(terminal);
  outcome.err = text;
  return outcome;
}

Outcome Program::interrupt_midway(const std::string& arguments, const std::string& record,
                                  const std::string& cue, int signal,
                                  const std::function<void()>& meanwhile) const {
  const pid_t process = start(arguments, "kill -STOP $$;", "../err");
  const auto pauses = [&] {
    siginfo_t change{};
    waitid(P_PID, static_cast<id_t>(process), &change, WEXITED | WSTOPPED | WNOWAIT);
    return change.si_code == CLD_STOPPED;
  };
  BOOST_REQUIRE(pauses());
  const int watch = stop_at_each_write(process, fs::path(path(record)).parent_path());
  bool cued = false;
  for (int naps = 24; !cued;) {
    // A job first records its parts after half a second, and the clock runs on while it stands.
    if (fs::exists(path(record)) && naps-- > 0) usleep(50000);
    forget_events(watch);
    kill(process, SIGCONT);
    if (!pauses()) break;
    cued = fs::exists(path(record)) && load_text(record).find(cue) != std::string::npos;
  }
  close(watch);
  BOOST_TEST(cued, arguments << " ended before its record held " << cue);
  if (meanwhile) meanwhile();
  kill(process, signal);
  kill(process, SIGCONT);
  return wait_for(process);
}

std::vector<std::string> Program::files() const {
  std::vector<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder_)) {
    names.push_back(entry.path().filename());
  }
  std::sort(names.begin(), names.end());
  return names;
}

void Program::save(const std::string& name, const io::Extents& shape,
                   const std::vector<double>& values, const std::string& axes) const {
  io::Metadata metadata;
  metadata.axes = axes;
  io::write_image(path(name), shape, values.data(), metadata);
}

io::Image<double> Program::load(const std::string& name) const {
  return io::read_image<double>(path(name));
}

void Program::save_text(const std::string& name, const std::string& text) const {
  std::ofstream(path(name), std::ios::binary) << text;
}

std::string Program::load_text(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(path(name), std::ios::binary).rdbuf();
  return text.str();
}

double Program::number(const std::string& name, const std::string& pointer) const {
  return at(load_text(name), pointer);
}

std::vector<double> Program::numbers(const std::string& name, const std::string& pointer) const {
  return at(load_text(name), pointer);
}

std::string Program::word(const std::string& name, const std::string& pointer) const {
  return at(load_text(name), pointer);
}

}  // namespace mlbpgd::testing
