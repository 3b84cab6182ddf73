// Mixed-radix decimation in time. The first pass reads the input and puts its short transforms in
// digit-reversed order; the others work in place. So there is no scratch, and the vectors run
// along a line, which serves a single line as well as a batch.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/convolution/fft.hpp"

namespace mlbpgd::detail {
namespace {

/// `Count` complex numbers in one register.
template <class T, std::size_t Count>
struct Pack {
  using Parts = Vector<T, 2 * Count * sizeof(T)>;
  Parts parts;

  MLBPGD_INLINE Pack operator+(const Pack& other) const { return {parts + other.parts}; }
  MLBPGD_INLINE Pack operator-(const Pack& other) const { return {parts - other.parts}; }
  /// Part by part.
  MLBPGD_INLINE Pack operator*(const Pack& other) const { return {parts * other.parts}; }
  MLBPGD_INLINE Pack operator*(double factor) const { return {parts * static_cast<T>(factor)}; }
};

/// The steps of one direction of the transform, on packs. `Part` counts the parts of a pack.
template <class T, std::size_t Count, class = std::make_index_sequence<2 * Count>>
class Butterflies;

template <class T, std::size_t Count, std::size_t... Part>
class Butterflies<T, Count, std::index_sequence<Part...>> {
  using P = Pack<T, Count>;
  using Parts = typename P::Parts;

 public:
  /// `sign` is that of the exponent.
  MLBPGD_INLINE explicit Butterflies(T sign) : signs_{Parts{(Part % 2 == 0 ? -sign : sign)...}} {}

  /// The transform of in[j], in[j + count], … goes to out + places[j], for j below `count`.
  template <std::size_t Radix>
  MLBPGD_INLINE void first_pass(const T* in, std::size_t count, const std::uint16_t* places,
                                T* out) const {
    for (std::size_t j = 0; j < count; j += Count) {
      P x[Radix];
#pragma GCC unroll 8
      for (std::size_t r = 0; r < Radix; ++r) load(x[r].parts, in + 2 * (j + r * count));
      transform(x);
      transpose_squares<1>(x);
#pragma GCC unroll 8
      for (std::size_t r = 0; r < Radix; ++r) {
        store(out + 2 * (places[j + r % Count] + r / Count * Count), x[r].parts);
      }
    }
  }

  /// Joins each `radix` neighbouring transforms of `span` points into one.
  MLBPGD_INLINE void pass(std::size_t radix, std::size_t span, std::size_t length,
                          const T* twiddles, T* line) const {
    switch (radix) {
      case 2: return join<2>(span, length, twiddles, line);
      case 3: return join<3>(span, length, twiddles, line);
      case 4: return join<4>(span, length, twiddles, line);
      case 5: return join<5>(span, length, twiddles, line);
      default: return join<8>(span, length, twiddles, line);
    }
  }

 private:
  template <std::size_t Radix>
  MLBPGD_INLINE void join(std::size_t span, std::size_t length, const T* twiddles, T* line) const {
    for (T* group = line; group < line + 2 * length; group += 2 * Radix * span) {
      for (std::size_t k = 0; k < span; k += Count) {
        P x[Radix];
        load(x[0].parts, group + 2 * k);
#pragma GCC unroll 8
        for (std::size_t r = 1; r < Radix; ++r) {
          Parts twiddle;
          load(twiddle, twiddles + 2 * ((r - 1) * span + k));
          load(x[r].parts, group + 2 * (r * span + k));
          const P cosines{__builtin_shufflevector(twiddle, twiddle, (Part / 2 * 2)...)};
          const P sines{__builtin_shufflevector(twiddle, twiddle, (Part / 2 * 2 + 1)...)};
          x[r] = x[r] * cosines + turned(x[r]) * sines;
        }
        transform(x);
#pragma GCC unroll 8
        for (std::size_t r = 0; r < Radix; ++r) store(group + 2 * (r * span + k), x[r].parts);
      }
    }
  }

  /// Times sign·i.
  MLBPGD_INLINE P turned(const P& a) const {
    return P{__builtin_shufflevector(a.parts, a.parts, (Part ^ 1U)...)} * signs_;
  }

  /// Of each `Count` packs, by exchanging ever larger blocks across the diagonal.
  template <std::size_t Side, std::size_t Radix>
  MLBPGD_INLINE static void transpose_squares(P (&x)[Radix]) {
    if constexpr (Side < Count) {
      constexpr std::size_t step = 2 * Side;
      constexpr std::size_t other = 2 * Count;
#pragma GCC unroll 8
      for (std::size_t r = 0; r < Radix; ++r) {
        if ((r & Side) != 0) continue;
        const Parts a = x[r].parts;
        const Parts b = x[r | Side].parts;
        x[r].parts = __builtin_shufflevector(a, b, (Part & step ? other + Part - step : Part)...);
        x[r | Side].parts =
            __builtin_shufflevector(a, b, (Part & step ? other + Part : Part + step)...);
      }
      transpose_squares<2 * Side>(x);
    }
  }

  MLBPGD_INLINE static void sum_and_difference(const P& a, const P& b, P& sum, P& difference) {
    const P both = a + b;
    difference = a - b;
    sum = both;
  }

  MLBPGD_INLINE void transform(P (&x)[2]) const { sum_and_difference(x[0], x[1], x[0], x[1]); }

  MLBPGD_INLINE void transform(P (&x)[3]) const {
    constexpr double sin_120 = 0.8660254037844386;
    const P sum = x[1] + x[2];
    sum_and_difference(x[0] - sum * 0.5, turned(x[1] - x[2]) * sin_120, x[1], x[2]);
    x[0] = x[0] + sum;
  }

  MLBPGD_INLINE void transform(P (&x)[4]) const {
    const P even = x[0] + x[2];
    const P odd = x[1] + x[3];
    sum_and_difference(x[0] - x[2], turned(x[1] - x[3]), x[1], x[3]);
    sum_and_difference(even, odd, x[0], x[2]);
  }

  MLBPGD_INLINE void transform(P (&x)[5]) const {
    constexpr double cos_72 = 0.30901699437494745;
    constexpr double sin_72 = 0.9510565162951535;
    constexpr double cos_144 = -0.8090169943749475;
    constexpr double sin_144 = 0.5877852522924731;
    const P outer = x[1] + x[4];
    const P inner = x[2] + x[3];
    const P outer_odd = turned(x[1] - x[4]);
    const P inner_odd = turned(x[2] - x[3]);
    sum_and_difference(x[0] + outer * cos_72 + inner * cos_144,
                       outer_odd * sin_72 + inner_odd * sin_144, x[1], x[4]);
    sum_and_difference(x[0] + outer * cos_144 + inner * cos_72,
                       outer_odd * sin_144 - inner_odd * sin_72, x[2], x[3]);
    x[0] = x[0] + outer + inner;
  }

  MLBPGD_INLINE void transform(P (&x)[8]) const {
    constexpr double cos_45 = 0.7071067811865476;
    P even[] = {x[0], x[2], x[4], x[6]};
    P odd[] = {x[1], x[3], x[5], x[7]};
    transform(even);
    transform(odd);
    sum_and_difference(even[0], odd[0], x[0], x[4]);
    sum_and_difference(even[1], (turned(odd[1]) + odd[1]) * cos_45, x[1], x[5]);
    sum_and_difference(even[2], turned(odd[2]), x[2], x[6]);
    sum_and_difference(even[3], (turned(odd[3]) - odd[3]) * cos_45, x[3], x[7]);
  }

  P signs_;
};

/// A first pass of 8 needs its count of transforms to fill the widest pack too.
constexpr std::size_t first_radix(std::size_t length) { return length % 64 == 0 ? 8 : 4; }

/// `rest` is the product of the radices still to come. A factor of 16 is quicker as 4·4 than 8·2.
constexpr std::size_t next_radix(std::size_t rest) {
  if (rest % 8 == 0 && rest % 32 != 16) return 8;
  if (rest % 4 == 0) return 4;
  if (rest % 2 == 0) return 2;
  return rest % 3 == 0 ? 3 : 5;
}

template <class T>
struct Tables {
  std::size_t length;
  /// For each later pass and each of its inputs but the first, `span` cosines and sines.
  const T* twiddles;
  const std::uint16_t* places;
};

template <std::size_t Count, class T>
MLBPGD_INLINE void transform_line(const Tables<T>& tables, T sign, const T* in, T* out) {
  const Butterflies<T, Count> wide(sign);
  const Butterflies<T, std::min<std::size_t>(Count, 4)> narrow(sign);
  const std::size_t length = tables.length;
  std::size_t span = first_radix(length);
  std::size_t rest = length / span;
  if (span == 8) {
    wide.template first_pass<8>(in, rest, tables.places, out);
  } else if (Count > 1 && rest % 4 == 0) {
    narrow.template first_pass<4>(in, rest, tables.places, out);
  } else {
    Butterflies<T, 1>(sign).template first_pass<4>(in, rest, tables.places, out);
  }
  for (const T* twiddles = tables.twiddles; rest > 1;) {
    const std::size_t radix = next_radix(rest);
    if (Count <= 4 || span % Count == 0) {
      wide.pass(radix, span, length, twiddles, out);
    } else {
      narrow.pass(radix, span, length, twiddles, out);
    }
    twiddles += 2 * (radix - 1) * span;
    span *= radix;
    rest /= radix;
  }
}

template <class T>
void transform_lines(const Tables<T>& tables, T sign, std::size_t lines, const T* in,
                     std::size_t in_pitch, T* out, std::size_t out_pitch) {
  dispatch([&](auto widest) MLBPGD_INLINE_LAMBDA {
    constexpr std::size_t count = has_vector_registers ? widest / (2 * sizeof(T)) : 1;
    for (std::size_t line = 0; line < lines; ++line) {
      transform_line<count>(tables, sign, in + 2 * line * in_pitch, out + 2 * line * out_pitch);
    }
  });
}

}  // namespace

template <class T>
Fft<T>::~Fft() = default;

template <class T>
bool Fft<T>::plan(std::size_t lines, std::size_t pitch, T* /*a*/, T* /*b*/) {
  lines_ = lines;
  pitch_ = pitch;
  T* twiddle = twiddles_;
  places_[0] = 0;
  for (std::size_t span = first_radix(length_); span < length_;) {
    const std::size_t radix = next_radix(length_ / span);
    for (std::size_t r = 1; r < radix; ++r) {
      for (std::size_t k = 0; k < span; ++k) {
        const double angle =
            2 * M_PI * static_cast<double>(r * k) / static_cast<double>(radix * span);
        *twiddle++ = static_cast<T>(std::cos(angle));
        *twiddle++ = static_cast<T>(std::sin(angle));
      }
    }
    // This pass's digit is the lowest of an input's index, and the highest of its place.
    for (std::size_t j = span / first_radix(length_) * radix; j-- > 0;) {
      places_[j] = static_cast<std::uint16_t>(places_[j / radix] + j % radix * span);
    }
    span *= radix;
  }
  return true;
}

template <class T>
void Fft<T>::forward(T* packed, T* pitched) const {
  transform_lines<T>({length_, twiddles_, places_}, -1, lines_, packed, length_, pitched, pitch_);
}

template <class T>
void Fft<T>::backward(T* pitched, T* packed) const {
  transform_lines<T>({length_, twiddles_, places_}, 1, lines_, pitched, pitch_, packed, length_);
}

MLBPGD_INSTANTIATE_CLASS(Fft)

}  // namespace mlbpgd::detail
