#include "model/measurements.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
constexpr T unused = std::numeric_limits<T>::quiet_NaN();

/// Blanks the values whose bits are set; `first` is the index of the first one's bit.
template <class T>
MLBPGD_INLINE void apply_defects(const std::uint8_t* bits, std::size_t first, std::size_t count,
                                 T* values) {
  for (std::size_t byte = first / 8; 8 * byte < first + count; ++byte) {
    if (bits[byte] == 0) continue;
    for (std::size_t bit = 0; bit < 8; ++bit) {
      const std::size_t i = 8 * byte + bit - first;  // wraps before the first
      if (i < count && (bits[byte] >> bit & 1U) != 0) values[i] = unused<T>;
    }
  }
}

/// One run of a grid row, with NaN outside the frame and under the mask.
template <class T>
MLBPGD_INLINE void read_run(const Measurements<T>& data, const Index& at, std::size_t length,
                            T* out) {
  const Shape& frame = data.values.shape();
  // Unsigned, so a position before the origin wraps past the frame's end.
  const std::size_t plane = at[0] - data.origin[0];
  const std::size_t row = at[1] - data.origin[1];
  const std::size_t begin = std::max(at[2], data.origin[2]);
  const std::size_t end = std::min(at[2] + length, data.origin[2] + frame[2]);
  const bool inside = plane < frame[0] && row < frame[1] && begin < end;
  if (!inside || end - begin < length) std::fill_n(out, length, unused<T>);
  if (!inside) return;
  const std::size_t column = begin - data.origin[2];
  const auto count = static_cast<std::ptrdiff_t>(end - begin);
  out += begin - at[2];
  copy_strided(&data.values(plane, row, column), data.values.strides()[2], end - begin, out, 1);
  if (data.defects != nullptr) {
    apply_defects(data.defects, (plane * frame[1] + row) * frame[2] + column, end - begin, out);
  }
  if (data.mask.empty()) return;
  std::array<std::uint8_t, block_size> bad;
  copy_strided(&data.mask(plane, row, column), data.mask.strides()[2], end - begin, bad.data(), 1);
#pragma omp simd
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const T value = out[i];
    out[i] = bad[i] == 0 ? value : unused<T>;
  }
}

}  // namespace

template <class T>
const T* Measurements<T>::read(Block block, BlockBuffer<T>& buffer) const {
  const bool unchanged = in_range && offset == 0;
  const bool whole = mask.empty() && defects == nullptr;
  if (unchanged && whole && values.shape() == grid && is_dense(values)) {
    return values.data() + block.begin;
  }
  T* out = buffer.data();
  for_runs(grid, block.begin, block.size,
           [&](const Index& at, std::size_t done, std::size_t length) {
             dispatch([&] { read_run(*this, at, length, out + done); });
           });
  if (unchanged) return out;
  dispatch([out, size = block.size, added = offset, least = floor] {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) {
      const T value = out[i] + added;
      const T raised = value < least ? least : value;
      out[i] = std::abs(value) <= std::numeric_limits<T>::max() ? raised : unused<T>;
    }
  });
  return out;
}

Survey& Survey::operator+=(const Survey& other) {
  usable += other.usable;
  non_finite += other.non_finite;
  negative += other.negative;
  zero += other.zero;
  sum += other.sum;
  negative_sum += other.negative_sum;
  positive_sum += other.positive_sum;
  negative_roots += other.negative_roots;
  negative_squares += other.negative_squares;
  positive_roots += other.positive_roots;
  least = std::min(least, other.least);
  most = std::max(most, other.most);
  return *this;
}

template <class T>
Survey survey(Team& team, const Measurements<T>& measurements) {
  Measurements<T> frame(measurements.values);
  frame.mask = measurements.mask;
  frame.in_range = true;
  const auto add = [](Survey a, const Survey& b) { return a += b; };
  return reduce_blocks(team, frame.grid.size(), Survey{}, add, [&](Block block) {
    BlockBuffer<T> buffer;
    const T* values = frame.read(block, buffer);
    T usable = 0;
    T negative = 0;
    T zero = 0;
    T sum = 0;
    T negative_sum = 0;
    T positive_sum = 0;
    T negative_roots = 0;
    T positive_roots = 0;
    T negative_squares = 0;
    T least = std::numeric_limits<T>::max();
    T most = std::numeric_limits<T>::lowest();
#pragma omp simd reduction(+ : usable, negative, zero, sum, negative_sum, positive_sum, negative_roots) \
    reduction(+ : negative_squares, positive_roots) reduction(min : least) reduction(max : most)
    for (std::size_t i = 0; i < block.size; ++i) {
      const T raw = values[i];
      const T finite = std::abs(raw) <= std::numeric_limits<T>::max() ? 1 : 0;
      const T value = finite > 0 ? raw : 0;
      usable += finite;
      negative += value < 0 ? T{1} : T{0};
      zero += raw == 0 ? T{1} : T{0};
      sum += value;
      positive_sum += value > 0 ? value : 0;
      const T root = std::sqrt(std::abs(value));
      negative_roots += value < 0 ? root : 0;
      positive_roots += value > 0 ? root : 0;
      negative_sum += value < 0 ? value : 0;
      negative_squares += value < 0 ? value * value : 0;
      const T kept = finite > 0 ? raw : std::numeric_limits<T>::max();
      least = kept < least ? kept : least;
      most = value > most ? value : most;
    }
    double masked = 0;
    if (!frame.mask.empty()) {
      for_runs(frame.grid, block.begin, block.size,
               [&](const Index& at, std::size_t /*done*/, std::size_t length) {
                 for (std::size_t i = 0; i < length; ++i) {
                   masked += frame.mask(at[0], at[1], at[2] + i) != 0 ? 1 : 0;
                 }
               });
    }
    const double non_finite = static_cast<double>(block.size) - usable - masked;
    return Survey{usable,       non_finite,     negative,         zero,  sum,  negative_sum,
                  positive_sum, negative_roots, negative_squares, least, most, positive_roots};
  });
}

MLBPGD_INSTANTIATE_CLASS(Measurements)
#define INSTANTIATE(T) template Survey survey(Team&, const Measurements<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
