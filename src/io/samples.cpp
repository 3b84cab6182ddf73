#include "io/samples.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

namespace mlbpgd::io {
namespace {

constexpr unsigned long_double_bits = 8 * sizeof(long double);

template <class Stored, class T>
void convert_as(bool swapped, const unsigned char* bytes, std::size_t count, T* values,
                std::size_t stride) {
  const auto load = [](const unsigned char* sample) {
    Stored stored;
    std::memcpy(&stored, sample, sizeof stored);
    return static_cast<T>(stored);
  };
  if (!swapped && stride == 1) {
    for (std::size_t i = 0; i < count; ++i) values[i] = load(bytes + i * sizeof(Stored));
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::array<unsigned char, sizeof(Stored)> sample{};
    std::memcpy(sample.data(), bytes + i * sizeof(Stored), sizeof(Stored));
    if (swapped) std::reverse(sample.begin(), sample.end());
    values[i * stride] = load(sample.data());
  }
}

std::uint64_t bits_of(const SampleType& type, const unsigned char* bytes, std::size_t index) {
  std::uint64_t word = 0;
  if (type.bits % 8 == 0) {
    const std::size_t width = type.bits / 8;
    const bool big_endian = big_endian_host != type.swapped;
    for (std::size_t i = 0; i < width; ++i) {
      word = word << 8U | bytes[index * width + (big_endian ? i : width - 1 - i)];
    }
    return word;
  }
  const std::size_t begin = index * type.bits;
  const std::size_t end = begin + type.bits;
  for (std::size_t i = begin / 8; i * 8 < end; ++i) word = word << 8U | bytes[i];
  return word >> (8 - end % 8) % 8 & ((std::uint64_t{1} << type.bits) - 1);
}

/// IEEE's half precision, or TIFF's 24-bit float.
double small_float(std::uint64_t word, unsigned bits) {
  const int fraction_bits = bits == 16 ? 10 : 16;
  const int top_exponent = bits == 16 ? 31 : 127;
  const auto exponent = static_cast<int>(word >> fraction_bits) & top_exponent;
  const auto fraction = static_cast<int>(word) & ((1 << fraction_bits) - 1);
  double size = std::ldexp(exponent == 0 ? fraction : fraction + (1 << fraction_bits),
                           std::max(exponent, 1) - top_exponent / 2 - fraction_bits);
  if (exponent == top_exponent) {
    size = fraction == 0 ? HUGE_VAL : std::numeric_limits<double>::quiet_NaN();
  }
  return word >> (bits - 1) != 0 ? -size : size;
}

/// For the widths that C++ has no type for.
double unusual_sample(const SampleType& type, std::uint64_t word) {
  if (type.number == Number::real) return small_float(word, type.bits);
  const bool negative = type.number == Number::integer && word >> (type.bits - 1) != 0;
  return static_cast<double>(word) - (negative ? std::ldexp(1.0, static_cast<int>(type.bits)) : 0);
}

template <class T>
void convert(const SampleType& type, const unsigned char* bytes, std::size_t count, T* values,
             std::size_t stride) {
  const auto as = [&](auto stored, Number number) {
    if (type.number != number || type.bits != 8 * sizeof stored) return false;
    convert_as<decltype(stored)>(type.swapped, bytes, count, values, stride);
    return true;
  };
  if (as(std::uint8_t{}, Number::natural) || as(std::int8_t{}, Number::integer) ||
      as(std::uint16_t{}, Number::natural) || as(std::int16_t{}, Number::integer) ||
      as(std::uint32_t{}, Number::natural) || as(std::int32_t{}, Number::integer) ||
      as(std::uint64_t{}, Number::natural) || as(std::int64_t{}, Number::integer) ||
      as(0.0F, Number::real) || as(0.0, Number::real) || as(0.0L, Number::real)) {
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    values[i * stride] = static_cast<T>(unusual_sample(type, bits_of(type, bytes, i)));
  }
}

template <class T>
void* grown(void* values, void* vector, std::size_t first, std::size_t count) {
  auto* growing = static_cast<std::vector<T>*>(vector);
  if (growing == nullptr) return static_cast<T*>(values) + first;
  if (growing->size() < first + count) growing->resize(first + count);
  return growing->data() + first;
}

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % huge_page, MADV_HUGEPAGE);
  }
#endif
}

bool SampleType::readable() const {
  if (number != Number::real) return (bits >= 1 && bits <= 56) || bits == 64;
  return bits == 16 || bits == 24 || bits == 32 || bits == 64 || bits == long_double_bits;
}

Destination Destination::from(std::size_t first) const {
  Destination part = *this;
  part.first_ += first;
  return part;
}

void* Destination::claim(std::size_t count) const {
  return value_bytes_ == sizeof(float) ? grown<float>(values_, vector_, first_, count)
                                       : grown<double>(values_, vector_, first_, count);
}

void Destination::store(const SampleType& type, const void* samples, std::size_t count,
                        std::size_t stride) const {
  if (count == 0) return;
  void* values = claim((count - 1) * stride + 1);
  const auto* bytes = static_cast<const unsigned char*>(samples);
  if (value_bytes_ == sizeof(float)) {
    convert(type, bytes, count, static_cast<float*>(values), stride);
  } else {
    convert(type, bytes, count, static_cast<double*>(values), stride);
  }
}

void Destination::rescale(const ValueScale& scale, std::size_t count) const {
  const auto apply = [&](auto* values) {
    using T = std::remove_pointer_t<decltype(values)>;
    for (std::size_t i = 0; i < count; ++i)
      values[i] = static_cast<T>(scale.offset + scale.step * values[i]);
  };
  if (value_bytes_ == sizeof(float)) return apply(static_cast<float*>(claim(count)));
  apply(static_cast<double*>(claim(count)));
}

}  // namespace mlbpgd::io
