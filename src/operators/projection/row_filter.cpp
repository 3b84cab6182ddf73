#include "operators/projection/row_filter.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {

template <class T>
RowFilter<T>::RowFilter(std::size_t length, Team& team, Arena& arena)
    : team_(team),
      length_(length),
      line_(round_up(2 * length, cache_line)),
      lines_(arena.take<T>(2 * line_ * team.size())),
      fft_(length, arena) {}

template <class T>
bool RowFilter<T>::prepare() {
  return fft_.plan(1, length_, lines_, lines_ + line_);
}

template <class T>
void RowFilter<T>::set_response(FunctionRef<double(std::ptrdiff_t)> kernel, T* response) const {
  const auto length = static_cast<std::ptrdiff_t>(length_);
  for (std::ptrdiff_t i = 0; i < length; ++i) {
    lines_[2 * i] =
        static_cast<T>(kernel(2 * i < length ? i : i - length) / static_cast<double>(length));
    lines_[2 * i + 1] = 0;
  }
  fft_.forward(lines_, response);
}

template <class T>
void RowFilter<T>::apply(std::size_t rows, const T* response, Visit fill, Visit take) const {
  team_.run(ceil_div(rows, 2), [&](std::size_t pair, std::size_t worker) {
    const std::size_t length = length_;
    T* packed = lines_ + 2 * line_ * worker;
    T* spectrum = packed + line_;
    T* first = spectrum;
    T* second = spectrum + length;
    const bool both = 2 * pair + 1 < rows;
    fill(2 * pair, first, worker);
    if (both) {
      fill(2 * pair + 1, second, worker);
    } else {
      std::fill_n(second, length, T{0});
    }
    dispatch([=] {
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) {
        packed[2 * i] = first[i];
        packed[2 * i + 1] = second[i];
      }
    });
    fft_.forward(packed, spectrum);
    dispatch([=] {
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) {
        const T real = spectrum[2 * i];
        const T imaginary = spectrum[2 * i + 1];
        spectrum[2 * i] = real * response[2 * i] - imaginary * response[2 * i + 1];
        spectrum[2 * i + 1] = real * response[2 * i + 1] + imaginary * response[2 * i];
      }
    });
    fft_.backward(spectrum, packed);
    dispatch([=] {
#pragma omp simd
      for (std::size_t i = 0; i < length; ++i) {
        first[i] = packed[2 * i];
        second[i] = packed[2 * i + 1];
      }
    });
    take(2 * pair, first, worker);
    if (both) take(2 * pair + 1, second, worker);
  });
}

MLBPGD_INSTANTIATE_CLASS(RowFilter)

}  // namespace mlbpgd::detail
