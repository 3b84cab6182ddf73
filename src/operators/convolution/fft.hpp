// The one kind of transform that FFTW runs without allocating: a batch of contiguous complex
// lines, out of place. The option `fft` picks the file in fft/ that does it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/arena.hpp"

namespace mlbpgd::detail {

struct FftLength {
  std::size_t length;
  /// Time per point, relative to the best lengths.
  double cost;
};

/// The lengths that FFTW's estimated plans are quick at. The tests show that none allocates.
inline constexpr std::array<FftLength, 32> fft_lengths{{
    {4, 1.0},     {8, 0.8},     {16, 0.7},    {20, 0.75},   {32, 0.8},   {48, 1.0},   {64, 0.85},
    {80, 1.0},    {96, 1.0},    {128, 1.15},  {144, 1.0},   {160, 1.0},  {192, 1.0},  {240, 1.05},
    {256, 1.05},  {320, 1.1},   {384, 1.1},   {400, 1.15},  {512, 1.15}, {640, 1.2},  {768, 1.25},
    {1024, 1.25}, {1280, 1.35}, {1536, 1.35}, {2048, 1.4},  {3072, 1.6}, {4096, 1.6}, {6144, 1.9},
    {8192, 1.9},  {12288, 2.2}, {16384, 2.2}, {32768, 2.6},
}};

/// The shortest of those that is at least so long, or 0 if none is.
constexpr std::size_t fft_length_for(std::size_t least) {
  for (const FftLength& entry : fft_lengths) {
    if (entry.length >= least) return entry.length;
  }
  return 0;
}

/// Complex numbers are pairs of T. Arrays are aligned to 32 bytes. Nothing is normalised.
template <class T>
class Fft {
 public:
  /// `length` is one of fft_lengths, or 1 if it is never planned. Both FFTs take the room of the
  /// built-in one's tables, so that any host states the workspace, and picks the tiles, of any
  /// target.
  Fft(std::size_t length, Arena& arena)
      : length_(length),
        twiddles_(arena.take<T>(length > 1 ? 2 * length : 0)),
        places_(arena.take<std::uint16_t>(length / 4)) {}
  Fft(const Fft&) = delete;
  Fft& operator=(const Fft&) = delete;
  ~Fft();

  /// `forward` goes from `lines` packed lines in `a` to lines `pitch` complex numbers apart in `b`;
  /// `backward` the other way. The arrays are not touched. False if FFTW has no plan.
  bool plan(std::size_t lines, std::size_t pitch, T* a, T* b);

  /// Both leave their input as it is.
  void forward(T* packed, T* pitched) const;
  void backward(T* pitched, T* packed) const;

 private:
  std::size_t length_;
  // The built-in FFT's.
  T* twiddles_;
  std::uint16_t* places_;
  std::size_t lines_ = 0;
  std::size_t pitch_ = 0;
  // FFTW's.
  void* forward_ = nullptr;
  void* backward_ = nullptr;
};

}  // namespace mlbpgd::detail
