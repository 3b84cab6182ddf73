// Reads nearby array entries into the lanes of a vector.
//
// Gather instructions take about a cycle for each lane. The entries that neighbouring rays or
// pixels need lie close together, so two plain loads and a permutation fetch them all.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/simd.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__AARCH64EL__)
#include <arm_neon.h>
#endif

namespace mlbpgd::detail {

/// No window is longer; arrays read through one are padded by this much on both sides.
inline constexpr std::size_t longest_window = 32;
inline constexpr std::size_t most_lanes = 16;

template <class T, std::size_t Bytes>
struct Lanes {
  static constexpr std::size_t count = Bytes / sizeof(T);
  using Values = Vector<T, Bytes>;
  using Indices = Vector<std::int32_t, count * sizeof(std::int32_t)>;

  /// 0, 1, 2, …
  MLBPGD_INLINE static void number(Values& values) {
    static constexpr T numbers[most_lanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    load(values, numbers);
  }

  /// The whole and the fractional part of positions that are not negative.
  MLBPGD_INLINE static void split(const Values& positions, Indices& whole, Values& fraction) {
    whole = __builtin_convertvector(positions, Indices);
    fraction = positions - __builtin_convertvector(whole, Values);
  }
};

/// `length` consecutive entries; indices wrap around. This version has no permutation to use.
template <class T, std::size_t Bytes>
class Window {
  using L = Lanes<T, Bytes>;

 public:
  static constexpr std::size_t length = longest_window;

  MLBPGD_INLINE explicit Window(const T* first) : first_(first) {}

  MLBPGD_INLINE void pick(typename L::Values& values, const typename L::Indices& indices) const {
    const typename L::Indices wrapped = indices & static_cast<std::int32_t>(length - 1);
    typename L::Values picked{};
    for (std::size_t lane = 0; lane < L::count; ++lane) picked[lane] = first_[wrapped[lane]];
    values = picked;
  }

 private:
  const T* first_;
};

/// A window held in two registers.
template <class T, std::size_t Bytes>
struct RegisterPair {
  using Values = typename Lanes<T, Bytes>::Values;
  using Indices = typename Lanes<T, Bytes>::Indices;
  static constexpr std::size_t length = 2 * Lanes<T, Bytes>::count;

  MLBPGD_INLINE explicit RegisterPair(const T* first) {
    load(low, first);
    load(high, first + length / 2);
  }

  Values low;
  Values high;
};

// Functions with a target cannot be forced inline into generic code; they are inlined once that
// code is inside its dispatch wrapper.
#if defined(__x86_64__)
template <>
class Window<float, 64> : public RegisterPair<float, 64> {
 public:
  using RegisterPair::RegisterPair;
  [[gnu::target("avx512f")]] void pick(Values& values, const Indices& indices) const {
    values = _mm512_permutex2var_ps(low, reinterpret_cast<__m512i>(indices), high);
  }
};

template <>
class Window<double, 64> : public RegisterPair<double, 64> {
 public:
  using RegisterPair::RegisterPair;
  [[gnu::target("avx512f")]] void pick(Values& values, const Indices& indices) const {
    const __m512i wide = _mm512_maskz_cvtepi32_epi64(0xff, reinterpret_cast<__m256i>(indices));
    values = _mm512_permutex2var_pd(low, wide, high);
  }
};

template <>
class Window<float, 32> : public RegisterPair<float, 32> {
 public:
  using RegisterPair::RegisterPair;
  [[gnu::target("avx2")]] void pick(Values& values, const Indices& indices) const {
    const auto lanes = reinterpret_cast<__m256i>(indices);
    const __m256 in_high = _mm256_castsi256_ps(_mm256_slli_epi32(lanes, 28));
    values = _mm256_blendv_ps(_mm256_permutevar8x32_ps(low, lanes),
                              _mm256_permutevar8x32_ps(high, lanes), in_high);
  }
};
#elif defined(__AARCH64EL__)
template <>
class Window<float, 16> : public RegisterPair<float, 16> {
 public:
  using RegisterPair::RegisterPair;
  MLBPGD_INLINE void pick(Values& values, const Indices& indices) const {
    // The table lookup takes an index for each byte.
    const Indices bytes = (indices & 7) * 0x04040404 + 0x03020100;
    const uint8x16x2_t table{
        {reinterpret_cast<uint8x16_t>(low), reinterpret_cast<uint8x16_t>(high)}};
    values = reinterpret_cast<Values>(vqtbl2q_u8(table, reinterpret_cast<uint8x16_t>(bytes)));
  }
};
#endif

}  // namespace mlbpgd::detail
