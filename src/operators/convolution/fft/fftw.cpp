#include <fftw3.h>

#include <initializer_list>

#ifndef MLBPGD_NO_THREADS
#include <mutex>
#endif

#include "core/precision.hpp"
#include "operators/convolution/fft.hpp"

// They exist only if the host links FFTW's threads.
#pragma weak fftwf_planner_nthreads
#pragma weak fftwf_plan_with_nthreads
#ifndef MLBPGD_FLOAT_ONLY
#pragma weak fftw_planner_nthreads
#pragma weak fftw_plan_with_nthreads
#endif

namespace mlbpgd::detail {
namespace {

struct PlannerThreads {
  int (*get)();
  void (*set)(int);
};

template <class T>
struct Fftw;

template <>
struct Fftw<float> {
  using Plan = fftwf_plan;
  using Complex = fftwf_complex;
  static constexpr auto make = fftwf_plan_many_dft;
  static constexpr auto execute = fftwf_execute_dft;
  static constexpr auto destroy = fftwf_destroy_plan;
  static PlannerThreads threads() { return {fftwf_planner_nthreads, fftwf_plan_with_nthreads}; }
};

#ifndef MLBPGD_FLOAT_ONLY
template <>
struct Fftw<double> {
  using Plan = fftw_plan;
  using Complex = fftw_complex;
  static constexpr auto make = fftw_plan_many_dft;
  static constexpr auto execute = fftw_execute_dft;
  static constexpr auto destroy = fftw_destroy_plan;
  static PlannerThreads threads() { return {fftw_planner_nthreads, fftw_plan_with_nthreads}; }
};
#endif

#ifndef MLBPGD_NO_THREADS
std::mutex planner_mutex;
#endif

/// FFTW's planner is not thread-safe.
template <class Action>
void with_planner(Action action) {
#ifndef MLBPGD_NO_THREADS
  const std::lock_guard<std::mutex> lock(planner_mutex);
#endif
  action();
}

template <class T>
auto* as_complex(T* pairs) {
  return reinterpret_cast<typename Fftw<T>::Complex*>(pairs);
}

template <class T>
auto as_plan(void* plan) {
  return static_cast<typename Fftw<T>::Plan>(plan);
}

}  // namespace

template <class T>
Fft<T>::~Fft() {
  for (void* plan : {forward_, backward_}) {
    if (plan != nullptr) with_planner([&] { Fftw<T>::destroy(as_plan<T>(plan)); });
  }
}

template <class T>
bool Fft<T>::plan(std::size_t lines, std::size_t pitch, T* a, T* b) {
  if (forward_ != nullptr && backward_ != nullptr) return true;
  const int n = static_cast<int>(length_);
  const int count = static_cast<int>(lines);
  const int apart = static_cast<int>(pitch);
  // Measured plans take seconds to make, gain little, and vary the bits from run to run.
  with_planner([&] {
    // The host's count of threads would make these plans start threads and allocate.
    const PlannerThreads threads = Fftw<T>::threads();
    const int hosts = threads.get != nullptr && threads.set != nullptr ? threads.get() : 1;
    if (hosts > 1) threads.set(1);
    forward_ = Fftw<T>::make(1, &n, count, as_complex(a), nullptr, 1, n, as_complex(b), nullptr, 1,
                             apart, FFTW_FORWARD, FFTW_ESTIMATE);
    backward_ = Fftw<T>::make(1, &n, count, as_complex(b), nullptr, 1, apart, as_complex(a),
                              nullptr, 1, n, FFTW_BACKWARD, FFTW_ESTIMATE);
    if (hosts > 1) threads.set(hosts);
  });
  return forward_ != nullptr && backward_ != nullptr;
}

template <class T>
void Fft<T>::forward(T* packed, T* pitched) const {
  Fftw<T>::execute(as_plan<T>(forward_), as_complex(packed), as_complex(pitched));
}

template <class T>
void Fft<T>::backward(T* pitched, T* packed) const {
  Fftw<T>::execute(as_plan<T>(backward_), as_complex(pitched), as_complex(packed));
}

MLBPGD_INSTANTIATE_CLASS(Fft)

}  // namespace mlbpgd::detail
