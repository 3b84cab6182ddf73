#include "cli/interrupt.hpp"

#include <atomic>
#include <csignal>
#include <ctime>
#include <initializer_list>

namespace mlbpgd::cli {
namespace {

std::atomic<int> noted_signal{0};
std::atomic<double> noted_at{0};

// `timeout` and some shells deliver one request twice, hence the second of patience.
void on_signal(int number) {
  timespec clock{};
  clock_gettime(CLOCK_MONOTONIC, &clock);
  const double now = static_cast<double>(clock.tv_sec) + 1e-9 * static_cast<double>(clock.tv_nsec);
  if (noted_signal == 0) {
    noted_at = now;
    noted_signal = number;
  } else if (now - noted_at >= 1) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

}  // namespace

void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
}

int interrupting_signal() { return noted_signal; }

}  // namespace mlbpgd::cli
