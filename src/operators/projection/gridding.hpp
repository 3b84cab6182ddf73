// Back projection of a parallel beam through the Fourier slice theorem, in N² log N time.
//
// The spectrum of each view lies on a line through the image's. Its samples are spread onto a grid
// 1.5 times as fine as the image needs, with a kernel four cells wide that is divided out after the
// inverse FFT. The result is that of band-limited interpolation, to about a part in 500.
#pragma once

#include <array>
#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "operators/convolution/fft.hpp"
#include "operators/projection/projector.hpp"

namespace mlbpgd::detail {

template <class T>
class Gridding {
 public:
  /// Whether FFTs are long enough for the image.
  static bool serves(const ScanGrid& grid);

  /// The grid's count of detectors is one of fft_lengths, and they cover the image's diagonal.
  Gridding(const ScanGrid& grid, Team& team, Arena& arena);
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  /// image = Σ sinogram[view](where the pixel falls). The sinogram is dense, and is overwritten.
  void run(Views views, T* sinogram, T* image) const;

 private:
  /// Turns two rows into their spectra, about the image's middle pixel.
  void transform_pair(Views views, std::size_t first, T* sinogram, T* scratch) const;
  /// Spreads the samples that reach a band of rows, and transforms those rows into half_.
  void spread_band(Views views, const T* spectra, std::size_t first_row, T* scratch) const;
  void transform_columns(std::size_t first_column, T* scratch, T* image) const;
  std::size_t half_rows() const;

  ScanGrid grid_;
  Team& team_;
  /// Of the oversampled grid: its rows, then its columns.
  std::array<std::size_t, 2> lengths_;
  Fft<T> along_views_;
  std::array<Fft<T>, 2> along_grid_;
  /// The kernel's four weights, each twice, for every fraction of a cell.
  T* weights_;
  /// What undoes the kernel: a real factor for each row, and a complex one for each column.
  T* row_factors_;
  T* column_factors_;
  /// The frequencies from just below 0 up along the columns, for each column of the image.
  T* half_ = nullptr;
  T* scratch_ = nullptr;
  std::size_t scratch_size_ = 0;
};

}  // namespace mlbpgd::detail
