// Built once with each FFT.
#include "operators/convolution/fft.hpp"

#include <boost/test/unit_test.hpp>
#include <cmath>
#include <complex>
#include <limits>
#include <random>
#include <vector>

#include "core/simd.hpp"
#include "support/allocations.hpp"
#include "support/precisions.hpp"

using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

/// A planned transform of random lines. `roots` are e^(−2πik/length).
template <class T>
void check_transforms(const std::vector<std::complex<double>>& roots, std::size_t lines,
                      std::size_t pitch) {
  const std::size_t length = roots.size();
  BOOST_TEST_INFO_SCOPE(lines << " lines of " << length << ", " << pitch << " apart");
  const std::size_t room = 2 * lines * pitch;
  std::vector<unsigned char> memory((3 * room + 3 * length) * sizeof(T) + 6 * cache_line, 0xFF);
  Arena arena(memory.data());
  Fft<T> fft(length, arena);
  T* signal = arena.take<T>(room);
  T* spectrum = arena.take<T>(room);
  T* again = arena.take<T>(room);
  BOOST_REQUIRE(fft.plan(lines, pitch, signal, spectrum));
  std::minstd_rand random(length);
  for (std::size_t i = 0; i < 2 * lines * length; ++i) {
    signal[i] = static_cast<T>(random() % 2001) / 1000 - 1;
  }
  const std::size_t allocations = allocations_in([&] {
    fft.forward(signal, spectrum);
    fft.backward(spectrum, again);
  });
  BOOST_TEST(allocations == 0U);

  const auto points = static_cast<double>(length);
  const double bound = 16 * std::numeric_limits<T>::epsilon();
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < 2 * lines * length; ++i) {
    wrong += std::abs(again[i] / points - signal[i]) < bound ? 0 : 1;
  }
  for (std::size_t line = 0; line < lines; ++line) {
    const T* in = signal + 2 * line * length;
    const T* out = spectrum + 2 * line * pitch;
    // The definition, at every frequency of a short line and at a few of a long one.
    const std::size_t count = std::min(length, 2 + 20000 / (lines * length));
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t k = count == length ? i : random() % length;
      std::complex<long double> sum;
      for (std::size_t j = 0; j < length; ++j) {
        sum += std::complex<double>(in[2 * j], in[2 * j + 1]) * roots[j * k % length];
      }
      sum -= std::complex<double>(out[2 * k], out[2 * k + 1]);
      wrong += std::abs(sum) < bound * std::sqrt(points) ? 0 : 1;
    }
    for (std::size_t i = 2 * length; i < 2 * pitch; ++i) wrong += std::isnan(out[i]) ? 0 : 1;
  }
  BOOST_TEST(wrong == 0U);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(fft)

BOOST_AUTO_TEST_CASE_TEMPLATE(every_length_meets_the_definition_without_allocating, T, Precisions) {
  for (const FftLength entry : fft_lengths) {
    std::vector<std::complex<double>> roots(entry.length);
    for (std::size_t k = 0; k < roots.size(); ++k) {
      roots[k] =
          std::polar(1.0, -2 * M_PI * static_cast<double>(k) / static_cast<double>(roots.size()));
    }
    for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
      limit_isa(isa);
      check_transforms<T>(roots, 1, entry.length);
    }
    check_transforms<T>(roots, 1, entry.length + 8);
    for (const std::size_t lines : {4U, 8U}) {
      check_transforms<T>(roots, lines, entry.length);
      check_transforms<T>(roots, lines, entry.length + 8);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
