// The threads of one solver.
//
// Not OpenMP: its runtime allocates whenever the calling thread or the team size changes, and both
// are in the hands of the program that links us.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::detail {

class Team {
 public:
  /// `worker` is below size(), and no two tasks run at once with the same one: use it to pick
  /// scratch. Which worker gets which task varies, so results must not depend on it.
  using Task = FunctionRef<void(std::size_t task, std::size_t worker)>;

  static constexpr std::size_t elements_per_thread = 16384;

  /// The caller alone.
  Team() = default;
  /// `threads` as in Options; `elements` is the size of the job, which bounds the automatic count.
  Team(int threads, std::size_t elements, Arena& arena);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();  // NOLINT(performance-trivially-destructible): only without threads

  /// Creates the threads; until then, and in a forked child, the caller runs every task.
  Status start();

  std::size_t size() const { return size_; }

  /// Runs tasks 0 to count − 1 and waits for them. A task must not call run() on the same team.
  void run(std::size_t count, Task task);

 private:
  class Crew;
  struct Member;

  bool has_threads() const;

  std::size_t size_ = 1;
  Crew* crew_ = nullptr;
  Member* members_ = nullptr;
  bool started_ = false;
};

}  // namespace mlbpgd::detail
