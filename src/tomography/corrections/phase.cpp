// Paganin's filter: an FFT along the detector, and for each frequency a tridiagonal system across
// the slices. Both mirror the edges.
#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "core/volume.hpp"
#include "mlbpgd/scan.hpp"
#include "operators/convolution/fft.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// k² is taken as D/(1 − D/this), where D = 2 − 2·cos k. That is within 4% up to k = 2.2.
constexpr double pade_divisor = 10.5;

template <class T>
class PhaseFilter {
 public:
  PhaseFilter(const Shape& stack, Arena& arena)
      : slices_(stack[0]),
        width_(stack[2]),
        length_(fft_length_for(2 * width_)),
        pitch_(round_up(2 * length_, cache_line)),
        line_(arena.take<T>(pitch_)),
        spectra_(arena.take<T>(slices_ * pitch_)),
        column_(arena.take<double>(slices_)),
        pivots_(arena.take<double>(slices_)),
        row_(arena.take<T>(width_)),
        fft_(length_, arena) {}

  bool prepare() { return fft_.plan(1, length_, line_, spectra_); }

  void filter(const View<T>& stack, std::size_t view, double length) const {
    const std::size_t margin = (length_ - width_) / 2;
    const auto ray = [&](std::size_t slice, std::size_t k) -> T& { return stack(slice, view, k); };
    // A row without any ray stands aside for the nearest one before it, or else after it.
    std::size_t first = 0;
    while (first < slices_ && !load(&ray(first, 0), stack.strides()[2])) ++first;
    if (first == slices_) return;
    for (std::size_t slice = 0; slice < slices_; ++slice) {
      if (slice > first) load(&ray(slice, 0), stack.strides()[2]);
      for (std::size_t i = 0; i < length_; ++i) {
        const std::size_t folded = (i + 2 * width_ * length_ - margin) % (2 * width_);
        line_[2 * i] = row_[std::min(folded, 2 * width_ - 1 - folded)];
        line_[2 * i + 1] = 0;
      }
      fft_.forward(line_, spectra_ + slice * pitch_);
    }
    for (std::size_t i = 0; i < 2 * length_; ++i) {
      const std::size_t wave = std::min(i / 2, length_ - i / 2);
      const double k = 2 * pi * static_cast<double>(wave) / static_cast<double>(length_);
      divide(spectra_ + i, 1 + length * length * k * k, length * length);
    }
    for (std::size_t slice = 0; slice < slices_; ++slice) {
      fft_.backward(spectra_ + slice * pitch_, line_);
      for (std::size_t k = 0; k < width_; ++k) {
        const T passed = line_[2 * (margin + k)] / static_cast<T>(length_);
        if (std::isfinite(ray(slice, k))) ray(slice, k) = passed > 0 ? -std::log(passed) : NAN;
      }
    }
  }

 private:
  /// Puts the transmission in row_, unless no ray is finite.
  bool load(const T* rays, std::ptrdiff_t stride) const {
    bool any = false;
    for (std::size_t k = 0; k < width_; ++k) {
      const T passed = std::exp(-rays[static_cast<std::ptrdiff_t>(k) * stride]);
      line_[k] = std::isfinite(passed) && passed > 0 ? passed : NAN;
      any = any || !std::isnan(line_[k]);
    }
    if (!any) return false;
    bridge_gaps(line_, width_);
    std::copy_n(line_, width_, row_);
    return true;
  }

  /// Divides one number of each slice's spectrum by `along` + `square`·k², for k across the slices.
  void divide(T* values, double along, double square) const {
    const double coupling = square - along / pade_divisor;
    const auto at = [&](std::size_t slice) -> double { return values[slice * pitch_]; };
    for (std::size_t slice = 0; slice < slices_; ++slice) {
      const std::size_t before = slice > 0 ? slice - 1 : slice;
      const std::size_t after = slice + 1 < slices_ ? slice + 1 : slice;
      column_[slice] = at(slice) + (at(before) + at(after) - 2 * at(slice)) / pade_divisor;
      pivots_[slice] = along + coupling * static_cast<double>(after - before);
      if (slice == 0) continue;
      pivots_[slice] -= coupling * coupling / pivots_[before];
      column_[slice] += coupling * column_[before] / pivots_[before];
    }
    double next = 0;
    for (std::size_t slice = slices_; slice-- > 0;) {
      next = (column_[slice] + coupling * next) / pivots_[slice];
      values[slice * pitch_] = static_cast<T>(next);
    }
  }

  std::size_t slices_;
  std::size_t width_;
  std::size_t length_;
  std::size_t pitch_;
  T* line_;
  T* spectra_;
  double* column_;
  double* pivots_;
  T* row_;
  Fft<T> fft_;
};

}  // namespace
}  // namespace detail

template <class T>
Status retrieve_phase(View<T> sinograms, double length) {
  using namespace detail;
  const Shape& shape = sinograms.shape();
  if (sinograms.empty() || shape.rank() < 2 || !check_shape("sinogram", shape) ||
      fft_length_for(2 * shape[shape.rank() - 1]) == 0) {
    return failure(Error::invalid_argument,
                   "the sinogram is %s; it must be views by at most 16384 detectors, or a stack",
                   sinograms.empty() ? "missing" : text(shape).data());
  }
  if (!(length >= 0 && length <= 1e6)) {
    return failure(Error::invalid_argument, "Paganin's length is %g; it must be from 0 to 1e6",
                   length);
  }
  const View<T> stack = as_volume(sinograms);
  Arena counter;
  const PhaseFilter<T> counted(stack.shape(), counter);
  const Result<void*> memory = acquire_workspace({}, counter.bytes_needed(), 0);
  if (!memory) return memory.status();
  Arena arena(*memory);
  PhaseFilter<T> filter(stack.shape(), arena);
  const bool planned = filter.prepare();
  for (std::size_t view = 0; planned && view < stack.shape()[1]; ++view)
    filter.filter(stack, view, length);
  free_workspace(*memory);
  return planned ? Status{} : failure(Error::out_of_resources, "FFTW could not make a plan");
}

#define INSTANTIATE(T) template Status retrieve_phase(View<T>, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
