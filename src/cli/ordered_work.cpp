#include "cli/ordered_work.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#if defined(__linux__)
#include <sched.h>
#endif

namespace mlbpgd::cli {
namespace {

class Queue {
 public:
  Queue(const OrderedWork& work, std::size_t parts, std::size_t slots)
      : work_(work), parts_(parts), solved_(slots) {}

  void serve(std::size_t worker) {
    std::unique_lock<std::mutex> lock(mutex_);
    try {
      while (take_turn(lock, worker)) changed_.notify_all();
    } catch (...) {
      if (!lock) lock.lock();
      if (!failure_) failure_ = std::current_exception();
    }
    changed_.notify_all();
  }

  std::size_t finished() const {
    if (failure_) std::rethrow_exception(failure_);
    return finished_;
  }

 private:
  bool take_turn(std::unique_lock<std::mutex>& lock, std::size_t worker) {
    const std::size_t slots = solved_.size();
    changed_.wait(lock, [&] { return failure_ || begun_ - finished_ < slots; });
    if (failure_ || begun_ == parts_ || (begun_ > 0 && work_.should_stop())) return false;
    const std::size_t part = begun_++;
    work_.load(part, part % slots, worker);
    lock.unlock();
    work_.solve(part, part % slots, worker);
    lock.lock();
    solved_[part % slots] = true;
    for (; !failure_ && solved_[finished_ % slots]; ++finished_) {
      solved_[finished_ % slots] = false;
      work_.finish(finished_, finished_ % slots, worker);
    }
    return true;
  }

  const OrderedWork& work_;
  std::size_t parts_;
  std::size_t begun_ = 0;
  std::size_t finished_ = 0;
  std::vector<bool> solved_;
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace

std::size_t usable_cores() {
#if defined(MLBPGD_NO_THREADS)
  return 1;
#else
#if defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
#endif
}

std::size_t share_out(Options& options, std::size_t parts, std::size_t affordable) {
  const std::size_t threads =
      options.threads > 0 ? static_cast<std::size_t>(options.threads) : usable_cores();
  const std::size_t workers =
      std::max<std::size_t>(std::min({threads, parts, affordable, 2 * usable_cores()}), 1);
  if (workers > 1) options.threads = static_cast<int>(threads / workers);
  options.time_limit *= static_cast<double>(workers) / static_cast<double>(parts);
  return workers;
}

std::size_t OrderedWork::run(std::size_t parts, std::size_t workers) const {
  Queue queue(*this, parts, slots_for(workers));
  std::vector<std::thread> threads;
  threads.reserve(workers);
  try {
    while (threads.size() + 1 < workers)
      threads.emplace_back(&Queue::serve, &queue, threads.size() + 1);
  } catch (const std::system_error&) {
    // The threads that did start do all the work.
  }
  queue.serve(0);
  for (std::thread& thread : threads) thread.join();
  return queue.finished();
}

}  // namespace mlbpgd::cli
