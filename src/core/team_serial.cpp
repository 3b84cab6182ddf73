// The team of a build without threads.
#include "core/team.hpp"

namespace mlbpgd::detail {

Team::Team(int /*threads*/, std::size_t /*elements*/, Arena& /*arena*/) {}

Team::~Team() = default;

Status Team::start() { return {}; }

void Team::run(std::size_t count, Task task) {
  for (std::size_t i = 0; i < count; ++i) task(i, 0);
}

}  // namespace mlbpgd::detail
