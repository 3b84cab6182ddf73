// The threads and the memory of one call. A PSF's arrays are sized by what the call has found so
// far, so they come in several allocations.
#pragma once

#include <cstddef>
#include <optional>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::detail {

class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  /// Comes first. The arguments are Team's.
  Status start(int threads, std::size_t elements);
  Team& team() { return *team_; }  // NOLINT(bugprone-unchecked-optional-access): see start()

  /// Runs `take` twice: to count, and on memory that lasts as long as this object.
  Status carve(FunctionRef<void(Arena&)> take);

 private:
  struct Allocation {
    Allocation* earlier;
  };

  Allocation* latest_ = nullptr;
  std::optional<Team> team_;
};

}  // namespace mlbpgd::detail
