// Projection and back projection of a parallel beam through the Fourier slice theorem, in N² log N
// time.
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

/// The parallel beam with a scan's rays at the axis, whose detector covers the scan's and the
/// image's diagonal, with the axis near its middle. Its count of detectors is one of fft_lengths,
/// or 0.
ScanGrid widened(const ScanGrid& grid);

template <class T>
class Gridding {
 public:
  /// Whether FFTs are long enough for the image.
  static bool serves(const ScanGrid& grid);

  /// The grid is from widened().
  Gridding(const ScanGrid& grid, Team& team, Arena& arena);
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  /// image = Σ sinogram[view](where the pixel falls). The sinogram is dense, and is overwritten.
  void back_project(Views views, T* sinogram, T* image) const;
  /// Its exact transpose.
  void project(Views views, const T* image, T* sinogram) const;

  /// Optional: a factor for each frequency along the detector, below half its count.
  const T* response = nullptr;

 private:
  /// Turns two rows into their spectra, about the image's middle pixel.
  void rows_to_spectra(Views views, std::size_t first, T* scratch, T* sinogram) const;
  /// Spreads the samples that reach a band of rows, and transforms those rows into half_.
  void spread_band(Views views, const T* spectra, std::size_t first_row, T* scratch) const;
  void half_to_columns(std::size_t first_column, T* scratch, T* image) const;
  /// The transposes of those three.
  void spectra_to_rows(Views views, std::size_t first, T* scratch, T* sinogram) const;
  void gather_band(Views views, std::size_t first_row, T* scratch, T* spectra) const;
  void columns_to_half(std::size_t first_column, T* scratch, const T* image) const;

  /// Moves a spectrum's origin to the image's middle pixel (1) or back (−1), and scales it.
  void shift(const Heading& heading, double direction, T* spectrum) const;
  /// Of complex numbers; the factors are conjugated if the direction is −1.
  static void multiply(const T* values, const T* factors, T direction, std::size_t count, T* out);
  /// visit(first, scratch) for every step through a range, on all threads.
  void in_steps(std::size_t count, std::size_t step,
                FunctionRef<void(std::size_t, T*)> visit) const;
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
