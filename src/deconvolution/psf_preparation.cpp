#include "deconvolution/psf_preparation.hpp"

#include <algorithm>
#include <cmath>

#include "core/format.hpp"
#include "core/precision.hpp"
#include "deconvolution/edges.hpp"
#include "model/nodes/convolve_node.hpp"
#include "model/voxel.hpp"
#include "operators/convolution/fft_blocks.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {
namespace {

/// Files round their pixel sizes, and the blur changes by less than it is known.
constexpr double size_tolerance = 0.02;
/// Less than this changes no flux by more than a PSF is known.
constexpr double negative_weight_to_warn = 0.01;
/// A whole cone gives next to nothing across; in depth, a confocal spot's tail gives a few percent.
constexpr PerAxis light_beyond_to_warn{0.15, 0.05, 0.05};

PerAxis as_volume(const PerAxis& values, std::size_t rank) {
  PerAxis volume{};
  std::copy_n(values.begin(), rank, volume.end() - rank);
  return volume;
}

template <class T>
Shape given_taps(const Deconvolution<T>& problem) {
  const std::size_t count = detail::as_volume(problem.psf_grid.cells()).size();
  return detail::as_volume(psf_of_cell(problem.psf, count, 0).shape());
}

/// The frame's pixel size in the PSF's pixels; 1 where they agree or one is not known.
template <class T>
PerAxis size_ratios(const Deconvolution<T>& problem) {
  const PerAxis frame = as_volume(problem.pixel_size, problem.shape.rank());
  const PerAxis psf = as_volume(problem.psf_pixel_size, problem.shape.rank());
  const Shape taps = given_taps(problem);
  PerAxis ratios{1, 1, 1};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (frame[axis] == 0 || psf[axis] == 0 || taps[axis] == 1) continue;
    const double ratio = frame[axis] / psf[axis];
    if (std::abs(ratio - 1) > size_tolerance) ratios[axis] = ratio;
  }
  return ratios;
}

/// Sizes that differ wildly are more likely a wrong unit than the truth.
template <class T>
PsfRepair repair_for(const Deconvolution<T>& problem, const Options& options) {
  if (!wants_repairs(options)) return {};
  const PerAxis ratios = size_ratios(problem);
  const Shape taps = given_taps(problem);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (std::max(ratios[axis], 1 / ratios[axis]) > PsfRepair::widest_step ||
        (ratios[axis] < 1 && static_cast<double>(taps[axis]) / ratios[axis] + 1 > most_fft_taps)) {
      return {true};
    }
  }
  return {true, ratios};
}

/// Such as "6.0, -5.0", for the axes that the problem has.
std::array<char, 96> listed(const PerAxis& values, std::size_t rank) {
  std::array<char, 96> text{};
  for (std::size_t axis = max_rank - rank; axis < max_rank; ++axis) {
    append(text.data(), text.size(), text[0] == '\0' ? "%.3g" : ", %.3g", values[axis]);
  }
  return text;
}

template <class T>
bool is_partly_negative(const View<const T>& psf) {
  std::array<double, 2> sums{};
  for_elements(detail::as_volume(psf),
               [&](const Index& /*at*/, T value) { sums[value < 0 ? 1 : 0] += std::abs(value); });
  return sums[1] > negative_weight_to_warn * sums[0];
}

/// Only a stack's PSF that fades along its axis is judged: a box ends abruptly by nature.
template <class T>
bool is_cut_short(const Psf<T>& psf, const Shape& frame) {
  if (psf.from_peak({psf.reach(0) / 2, 0, 0}) > psf.from_peak({}) / 4) return false;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (psf.reach(axis) + 1 < frame[axis] && psf.light_beyond(axis) > light_beyond_to_warn[axis])
      return true;
  }
  return false;
}

}  // namespace

template <class T>
Status check_psfs(const Deconvolution<T>& problem, const View<const T>& psfs) {
  if (psfs.shape().rank() != problem.shape.rank()) return Psf<T>::check(psfs, problem.shape.rank());
  return ConvolveNode<T>::check(psfs, problem.psf_grid.cells(), problem.shape, problem.boundary);
}

template <class T>
PsfSet<T> prepare_psf(const Deconvolution<T>& problem, const Options& options, bool whole) {
  PsfRepair repair = repair_for(problem, options);
  repair.keeps_shape = whole;
  return PsfSet<T>(problem.psf, problem.psf_grid.cells(), repair,
                   farthest_taps(problem.boundary, detail::as_volume(problem.shape), options),
                   whole);
}

template <class T>
Warnings psf_warnings(const Deconvolution<T>& problem, const Options& options,
                      const PsfSet<T>& psfs) {
  const Psf<T>& psf = psfs.sharpest();
  Warnings text{};
  const auto warn = [&](const char* before, const char* figure = "", const char* after = "") {
    append(text.data(), text.size(), "%s%s%s%s", text[0] != '\0' ? "\n" : "", before, figure,
           after);
  };
  const std::size_t rank = problem.shape.rank();
  if (psf.peaks_in_corner()) {
    warn(
        "the PSF peaks in a corner, but its centre is taken to be index n/2, so the image will "
        "shift; if it is in FFT order, apply fftshift");
  } else if (psf.shift() != PerAxis{}) {
    PerAxis shift = psf.shift();
    for (double& pixels : shift) pixels = std::round(10 * pixels) / 10;
    warn("the PSF is off centre by (", listed(shift, rank).data(),
         ") pixels from index n/2, so the result is shifted as far the other way");
  }
  if (psf.pedestal_share() > 0) {
    const PerAxis percent{0, 0, std::round(1000 * psf.pedestal_share()) / 10};
    warn("a flat pedestal under the PSF held ", listed(percent, 1).data(),
         "% of its sum, and was taken off");
  } else if (is_partly_negative(problem.psf)) {
    warn("over 1% of the PSF's weight is negative, and was set to 0");
  }
  if (is_cut_short(psf, detail::as_volume(problem.shape))) {
    warn(
        "the PSF ends while it still holds much light, which hollows out thick objects; give one "
        "that spans the stack");
  }
  if (const PerAxis ratios = size_ratios(problem); ratios != PerAxis{1, 1, 1}) {
    warn("the image's pixel size is (", listed(ratios, rank).data(),
         repair_for(problem, options).steps == ratios
             ? ") times the PSF's, so the PSF was resampled"
             : ") times the PSF's, but the PSF is used as it is");
  }
  return text;
}

template <class T>
Repairs psf_repairs(const Deconvolution<T>& problem, const Options& options,
                    const PsfSet<T>& psfs) {
  Repairs repairs;
  repairs.psf_pedestal = psfs.sharpest().pedestal_share();
  for (const double step : repair_for(problem, options).steps) {
    repairs.psf_resampled_axes += step != 1 ? 1 : 0;
  }
  return repairs;
}

template <class T>
PerAxis voxel_shape(const Deconvolution<T>& problem) {
  const std::size_t rank = problem.shape.rank();
  return voxel_shape(problem.pixel_size, rank)
      .value_or(voxel_shape(problem.psf_pixel_size, rank).value_or(PerAxis{1, 1, 1}));
}

#define INSTANTIATE(T)                                                                       \
  template Status check_psfs(const Deconvolution<T>&, const View<const T>&);                 \
  template PsfSet<T> prepare_psf(const Deconvolution<T>&, const Options&, bool);             \
  template Warnings psf_warnings(const Deconvolution<T>&, const Options&, const PsfSet<T>&); \
  template Repairs psf_repairs(const Deconvolution<T>&, const Options&, const PsfSet<T>&);   \
  template PerAxis voxel_shape(const Deconvolution<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
