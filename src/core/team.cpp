#include "core/team.hpp"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <new>
#include <thread>

#include "core/failure.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t most_threads = 64;
constexpr std::size_t stack_bytes = std::size_t{512} << 10;
// Passes follow each other within microseconds; waking a sleeper takes longer than that.
constexpr int spins_before_sleep = 1 << 13;

std::size_t usable_cores() {
#if defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

/// A forked child has none of its parent's threads, so it must not wait for them.
std::atomic<unsigned> forks{0};

void count_forks() {
#if !defined(_WIN32)
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { ++forks; });
#endif
}

void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

}  // namespace

/// Each member starts on its own run of tasks, which keeps the same data in its cache from pass to
/// pass, and then helps the others.
struct alignas(cache_line) Team::Member {
  std::atomic<std::size_t> next{0};
  std::size_t end = 0;
  Crew* crew = nullptr;
  std::size_t index = 0;
  pthread_t thread{};
};

class Team::Crew {
 public:
  Crew(Member* members, std::size_t size) : members_(members), size_(size) {
    for (std::size_t i = 0; i < size; ++i) {
      auto* member = new (members + i) Member;
      member->crew = this;
      member->index = i;
    }
  }
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  ~Crew() {
    dismissed_ = true;
    announce();
    for (std::size_t i = 1; i < running_; ++i) pthread_join(members_[i].thread, nullptr);
  }

  bool is_here() const { return forks == forks_at_birth_; }

  bool hire() {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    while (running_ < size_ && pthread_create(&members_[running_].thread, &attributes, &serve,
                                              &members_[running_]) == 0) {
      ++running_;
    }
    pthread_attr_destroy(&attributes);
    // A thread may allocate as it starts, which must not happen during a solve.
    while (arrived_ + 1 < running_) sched_yield();
    return running_ == size_;
  }

  void run(std::size_t count, Task task) {
    task_ = task;
    for (std::size_t i = 0; i < size_; ++i) {
      members_[i].next.store(count * i / size_, std::memory_order_relaxed);
      members_[i].end = count * (i + 1) / size_;
    }
    door_ = open;
    announce();
    work(0);
    // Only those who came in are waited for, so a thread that gets no core delays nothing.
    door_ -= open;
    for (int spins = 0; door_ != 0; spins = std::min(spins + 1, spins_before_sleep)) {
      if (spins < spins_before_sleep) {
        relax();
      } else {
        sched_yield();
      }
    }
  }

 private:
  static constexpr unsigned open = 1U << 31;

  static void* serve(void* argument) {
    const Member& member = *static_cast<Member*>(argument);
    Crew& crew = *member.crew;
    ++crew.arrived_;
    for (unsigned seen = 0;;) {
      seen = crew.await_news(seen);
      if (crew.dismissed_) return nullptr;
      if (!crew.enter()) continue;
      crew.work(member.index);
      --crew.door_;
    }
  }

  void announce() {
    ++news_;
    if (sleepers_ == 0) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    wake_.notify_all();
  }

  unsigned await_news(unsigned seen) {
    for (int spins = 0; spins < spins_before_sleep && news_ == seen; ++spins) relax();
    if (news_ == seen) {
      std::unique_lock<std::mutex> lock(mutex_);
      ++sleepers_;
      wake_.wait(lock, [&] { return news_ != seen; });
      --sleepers_;
    }
    return news_;
  }

  bool enter() {
    for (unsigned state = door_; (state & open) != 0;) {
      if (door_.compare_exchange_weak(state, state + 1)) return true;
    }
    return false;
  }

  void work(std::size_t worker) {
    for (std::size_t offset = 0; offset < size_; ++offset) {
      Member& owner = members_[(worker + offset) % size_];
      for (std::size_t i = owner.next++; i < owner.end; i = owner.next++) task_(i, worker);
    }
  }

  Member* members_;
  std::size_t size_;
  std::size_t running_ = 1;
  unsigned forks_at_birth_ = forks;
  Task task_;
  std::atomic<unsigned> door_{0};  // `open` while tasks are on offer, plus the members inside
  std::atomic<unsigned> arrived_{0};
  std::atomic<unsigned> news_{0};
  std::atomic<unsigned> sleepers_{0};
  std::atomic<bool> dismissed_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
};

Team::Team(int threads, std::size_t elements, Arena& arena) {
  const std::size_t wanted = threads > 0 ? static_cast<std::size_t>(threads)
                                         : std::min(usable_cores(), elements / elements_per_thread);
  size_ = std::clamp<std::size_t>(wanted, 1, most_threads);
  if (size_ == 1) return;
  crew_ = arena.take<Crew>(1);
  members_ = arena.take<Member>(size_);
}

bool Team::has_threads() const { return started_ && crew_->is_here(); }

Team::~Team() {
  if (has_threads()) crew_->~Crew();
}

Status Team::start() {
  if (size_ == 1 || started_) return {};
  count_forks();
  new (crew_) Crew(members_, size_);
  started_ = true;
  if (crew_->hire()) return {};
  return failure(Error::out_of_resources, "the system refused to start %zu threads", size_);
}

void Team::run(std::size_t count, Task task) {
  if (count > 1 && has_threads()) return crew_->run(count, task);
  for (std::size_t i = 0; i < count; ++i) task(i, 0);
}

}  // namespace mlbpgd::detail
