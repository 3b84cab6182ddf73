#include "core/simd.hpp"

#include <algorithm>

namespace mlbpgd::detail {
namespace {

Isa detect_isa() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Isa::baseline;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  return wide ? Isa::avx512 : Isa::avx2;
#else
  return Isa::baseline;
#endif
}

Isa& chosen_isa() {
  static Isa isa = detect_isa();
  return isa;
}

}  // namespace

Isa active_isa() { return chosen_isa(); }

void limit_isa(Isa widest) { chosen_isa() = std::min(widest, detect_isa()); }

}  // namespace mlbpgd::detail
