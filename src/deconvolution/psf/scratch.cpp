#include "deconvolution/psf/scratch.hpp"

#include <new>
#include <utility>

#include "plan/planning.hpp"

namespace mlbpgd::detail {

Scratch::~Scratch() {
  team_.reset();
  while (latest_ != nullptr) free_workspace(std::exchange(latest_, latest_->earlier));
}

Status Scratch::start(int threads, std::size_t elements) {
  if (threads < 0) {
    return failure(Error::invalid_argument, "threads is %d; it must be at least 0", threads);
  }
  // The second pass must not count the cores anew.
  const Status status = carve([&](Arena& arena) {
    threads = static_cast<int>(team_.emplace(threads, elements, arena).size());
  });
  return status ? team().start() : status;
}

Status Scratch::carve(FunctionRef<void(Arena&)> take) {
  Arena counter;
  take(counter);
  const Result<void*> memory =
      acquire_workspace({}, sizeof(Allocation) + counter.bytes_needed(), 0);
  if (!memory) return memory.status();
  latest_ = new (*memory) Allocation{latest_};
  Arena arena(latest_ + 1);
  take(arena);
  return {};
}

}  // namespace mlbpgd::detail
