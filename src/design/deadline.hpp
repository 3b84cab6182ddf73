// Ends work that is too long to wait for the end of its iteration.
#pragma once

#include <chrono>
#include <cmath>

namespace mlbpgd::detail {

/// Work that finds it passed returns at once, with no result. By default it never passes.
class Deadline {
 public:
  Deadline() = default;
  explicit Deadline(double seconds) : seconds_(seconds), began_(Clock::now()) {}

  /// Once true, it stays true.
  bool passed() {
    if (!struck_ && seconds_ != HUGE_VAL)
      struck_ = std::chrono::duration<double>(Clock::now() - began_).count() >= seconds_;
    return struck_;
  }

  /// Whether any work has found it passed.
  bool struck() const { return struck_; }

 private:
  using Clock = std::chrono::steady_clock;

  double seconds_ = HUGE_VAL;
  Clock::time_point began_;
  bool struck_ = false;
};

}  // namespace mlbpgd::detail
