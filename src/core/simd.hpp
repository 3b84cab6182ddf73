// Run-time choice of vector instructions.
//
// Everything is built for the baseline CPU: translation units with different -m flags would share
// inline symbols and fault on older machines. A kernel is instead inlined, whole, into one wrapper
// for each instruction set.
#pragma once

#include <cstddef>
#include <cstring>
#include <type_traits>

/// For every function that a kernel calls: Clang's `flatten` reaches only one call deep.
#define MLBPGD_INLINE [[gnu::always_inline]] inline
/// The same for a lambda; it goes after the parameters.
#define MLBPGD_INLINE_LAMBDA __attribute__((always_inline))

namespace mlbpgd::detail {

/// The baseline is SSE2 on x86-64 and NEON on aarch64.
enum class Isa { baseline, avx2, avx512 };

/// Without them a Vector is worked element by element, and only makes the code longer.
#if defined(__SSE2__) || defined(__ARM_NEON)
inline constexpr bool has_vector_registers = true;
#else
inline constexpr bool has_vector_registers = false;
#endif

/// The widest set that the CPU has and limit_isa() allows.
Isa active_isa();

/// Lets tests and benchmarks run the narrower paths. Call it while no solver exists.
void limit_isa(Isa widest);

/// Tells a kernel the size of a vector register.
template <std::size_t Bytes>
using VectorBytes = std::integral_constant<std::size_t, Bytes>;

template <class T, std::size_t Bytes>
struct VectorOf {
  using Type [[gnu::vector_size(Bytes)]] = T;
};
template <class T, std::size_t Bytes>
using Vector = typename VectorOf<T, Bytes>::Type;

// Vectors go by reference: by value, their calling convention depends on the instruction set.
template <class V, class T>
MLBPGD_INLINE void load(V& vector, const T* from) {
  std::memcpy(&vector, from, sizeof vector);
}
template <class V, class T>
MLBPGD_INLINE void store(T* to, const V& vector) {
  std::memcpy(to, &vector, sizeof vector);
}

// Never inlined: a kernel that calls another would take in a second copy of it.
#define MLBPGD_KERNEL_WRAPPER(name, bytes, ...)                                      \
  template <class Kernel, class... Arguments>                                        \
  [[gnu::noinline, __VA_ARGS__]] auto name(Kernel& kernel, Arguments... arguments) { \
    if constexpr (std::is_invocable_v<Kernel&, Arguments...>) {                      \
      return kernel(arguments...);                                                   \
    } else {                                                                         \
      return kernel(VectorBytes<bytes>{}, arguments...);                             \
    }                                                                                \
  }

MLBPGD_KERNEL_WRAPPER(run_baseline, 16, gnu::flatten)
#if defined(__x86_64__)
MLBPGD_KERNEL_WRAPPER(run_avx2, 32, gnu::flatten, gnu::target("avx2,fma"))
MLBPGD_KERNEL_WRAPPER(run_avx512, 64, gnu::flatten,
                      gnu::target("avx512f,avx512dq,avx512bw,avx512vl,avx2,fma"))
#endif
#undef MLBPGD_KERNEL_WRAPPER

/// Runs kernel(arguments...), or kernel(VectorBytes<N>{}, arguments...), compiled for the active
/// instruction set.
template <class Kernel, class... Arguments>
auto dispatch(Kernel&& kernel, Arguments... arguments) {
#if defined(__x86_64__)
  const Isa isa = active_isa();
  if (isa == Isa::avx512) return run_avx512(kernel, arguments...);
  if (isa == Isa::avx2) return run_avx2(kernel, arguments...);
#endif
  return run_baseline(kernel, arguments...);
}

}  // namespace mlbpgd::detail
