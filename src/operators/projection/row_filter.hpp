// Circular convolution of the rows of a sinogram, two at a time in one complex FFT.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/function_ref.hpp"
#include "operators/convolution/fft.hpp"

namespace mlbpgd::detail {

template <class T>
class RowFilter {
 public:
  /// `values` has length() entries. Any thread may call it; `worker` is as in Team.
  using Visit = FunctionRef<void(std::size_t row, T* values, std::size_t worker)>;

  /// `length` is one of fft_lengths.
  RowFilter(std::size_t length, Team& team, Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  std::size_t length() const { return length_; }
  T* take_response(Arena& arena) const { return arena.take<T>(2 * length_); }
  /// The kernel is asked for the lags from −length()/2 on.
  void set_response(FunctionRef<double(std::ptrdiff_t lag)> kernel, T* response) const;

  void apply(std::size_t rows, const T* response, Visit fill, Visit take) const;

 private:
  Team& team_;
  std::size_t length_;
  /// For each worker, two complex lines.
  std::size_t line_;
  T* lines_;
  Fft<T> fft_;
};

}  // namespace mlbpgd::detail
