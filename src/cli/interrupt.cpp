#include "cli/interrupt.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <initializer_list>

namespace mlbpgd::cli {
namespace {

std::atomic<bool> has_work_to_save{false};
std::atomic<int> noted_signal{0};
std::atomic<double> noted_at{0};

double now() {
  timespec clock{};
  clock_gettime(CLOCK_MONOTONIC, &clock);
  return static_cast<double>(clock.tv_sec) + 1e-9 * static_cast<double>(clock.tv_nsec);
}

// `timeout` and some shells deliver one request twice, hence the second of patience. A terminal
// that closes may hang up again at any time.
void on_signal(int number) {
  if (!has_work_to_save) _exit(128 + number);
  if (noted_signal == 0) {
    noted_at = now();
    noted_signal = number;
  } else if (number != SIGHUP && now() - noted_at >= 1) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

}  // namespace

void catch_interrupts() {
  struct sigaction action {};
  sigaction(SIGHUP, nullptr, &action);
  const bool under_nohup = action.sa_handler == SIG_IGN;
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
  if (!under_nohup) sigaction(SIGHUP, &action, nullptr);
}

void defer_interrupts(bool defer) { has_work_to_save = defer; }

int interrupting_signal() { return noted_signal; }

double seconds_since_interrupt() { return noted_signal == 0 ? 0 : now() - noted_at; }

}  // namespace mlbpgd::cli
