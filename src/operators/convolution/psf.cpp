#include "operators/convolution/psf.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "core/volume.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {
namespace {

/// Shares of the PSF's sum. The first is the rounding of a product that was stored in float.
constexpr double product_tolerance = 5e-7;
constexpr double symmetry_tolerance = 0.01;
constexpr double weight_beyond_radius = 0.02;
constexpr double negative_weight_to_warn = 0.01;

/// A grid may drop frequencies that the PSF passes less than this.
constexpr double faint_response = 0.2;

bool peaks_in_corner(const Shape& shape, const Index& peak) {
  bool any = false;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (shape[axis] < 4) continue;
    if (peak[axis] > 0 && peak[axis] + 1 < shape[axis]) return false;
    any = true;
  }
  return any;
}

}  // namespace

template <class T>
Status Psf<T>::check(const View<const T>& psf, std::size_t rank) {
  if (psf.empty()) return failure(Error::invalid_argument, "the PSF is missing");
  if (psf.shape().rank() != rank) {
    return failure(Error::shape_mismatch, "the PSF has rank %zu (%s), but the image has rank %zu",
                   psf.shape().rank(), text(psf.shape()).data(), rank);
  }
  if (const Status status = check_shape("PSF", psf.shape()); !status) return status;
  std::size_t non_finite = 0;
  double positive = 0;
  double negative = 0;
  for_elements(as_volume(psf), [&](const Index& /*at*/, T value) {
    non_finite += std::isfinite(value) ? 0 : 1;
    (value > 0 ? positive : negative) += std::abs(value);
  });
  if (non_finite > 0) {
    return failure(Error::invalid_argument, "the PSF is NaN or infinite in %zu of its %zu entries",
                   non_finite, psf.size());
  }
  if (positive == 0 && negative == 0)
    return failure(Error::invalid_argument, "the PSF is all zero");
  if (positive <= negative || !std::isfinite(positive)) {
    return failure(Error::invalid_argument, "the PSF sums to %g; it must be positive and finite",
                   positive - negative);
  }
  for (std::size_t axis = 0; axis < rank; ++axis) {
    if (psf.shape()[axis] > most_fft_taps) {
      return failure(Error::invalid_argument, "the PSF is %s; an axis may have at most %zu entries",
                     text(psf.shape()).data(), most_fft_taps);
    }
  }
  return {};
}

template <class T>
Psf<T>::Psf(const View<const T>& psf) : values_(as_volume(psf)) {
  Index peak{};
  T highest = 0;
  double negative = 0;
  for_elements(values_, [&](const Index& position, T value) {
    (value > 0 ? sum_ : negative) += std::abs(value);
    if (value <= highest) return;
    highest = value;
    peak = position;
  });
  Index middle{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) middle[axis] = values_.shape()[axis] / 2;
  if (peaks_in_corner(values_.shape(), peak) && at(middle) < highest / 2) {
    warning_ =
        "the PSF peaks in a corner, but its centre is taken to be index n/2, so the image will "
        "shift; if it is in FFT order, apply fftshift";
  } else if (negative > negative_weight_to_warn * sum_) {
    warning_ = "over 1% of the PSF's weight is negative, and was set to 0";
  }

  centre_ = middle;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    trim(axis, sum_ * std::numeric_limits<T>::epsilon() / 4);
    peak[axis] -= middle[axis] - centre_[axis];
  }
  sum_ = 0;
  for_elements(values_, [&](const Index& position, T /*value*/) { sum_ += at(position); });
  separable_ = is_product(peak);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    symmetric_[axis] = is_mirrored(axis);
    measure_width(axis);
  }
}

template <class T>
double Psf<T>::at(const Index& position) const {
  return std::max(values_(position[0], position[1], position[2]), T{0});
}

template <class T>
void Psf<T>::trim(std::size_t axis, double negligible) {
  Index origin{};
  Shape shape = values_.shape();
  std::size_t& first = origin[axis];
  std::size_t last = shape[axis] - 1;
  for (double cut = 0; first < centre_[axis]; ++first) {
    cut += slice_sum(values_, axis, first);
    if (cut > negligible) break;
  }
  for (double cut = 0; last > centre_[axis]; --last) {
    cut += slice_sum(values_, axis, last);
    if (cut > negligible) break;
  }
  shape[axis] = last + 1 - first;
  values_ = values_.crop(origin, shape);
  centre_[axis] -= first;
}

template <class T>
bool Psf<T>::is_product(const Index& peak) const {
  const double top = at(peak);
  double deviation = 0;
  for_elements(values_, [&](const Index& p, T /*value*/) {
    const double product = at({p[0], peak[1], peak[2]}) * (at({peak[0], p[1], peak[2]}) / top) *
                           (at({peak[0], peak[1], p[2]}) / top);
    deviation += std::abs(at(p) - product);
  });
  return deviation <= product_tolerance * sum_;
}

template <class T>
bool Psf<T>::is_mirrored(std::size_t axis) const {
  double deviation = 0;
  for_elements(values_, [&](const Index& position, T /*value*/) {
    Index mirror = position;
    mirror[axis] = 2 * centre_[axis] - position[axis];  // wraps if it lies before the start
    deviation += std::abs(at(position) - (mirror[axis] < values_.shape()[axis] ? at(mirror) : 0));
  });
  return deviation <= symmetry_tolerance * sum_;
}

template <class T>
void Psf<T>::measure_width(std::size_t axis) {
  // The response of the marginal at four frequencies of each octave, from Nyquist down.
  constexpr std::size_t per_octave = 4;
  std::array<std::complex<double>, per_octave * max_levels> response{};
  const std::size_t extent = values_.shape()[axis];
  double before = 0;
  for (std::size_t index = 0; index < extent; ++index) {
    const double weight = slice_sum(values_, axis, index) / sum_;
    for (std::size_t k = 0; k < response.size(); ++k) {
      const double frequency = M_PI * std::exp2(-static_cast<double>(k + 1) / per_octave);
      response[k] += std::polar(weight, frequency * static_cast<double>(index));
    }
    if (before + weight > weight_beyond_radius / 2 && before < 1 - weight_beyond_radius / 2) {
      radius_[axis] =
          std::max(radius_[axis], std::max(index, centre_[axis]) - std::min(index, centre_[axis]));
    }
    before += weight;
  }
  const auto passed = std::find_if(response.begin(), response.end(),
                                   [](auto value) { return std::abs(value) > faint_response; });
  const auto faint = static_cast<std::size_t>(passed - response.begin());
  halvings_[axis] = static_cast<int>(faint / per_octave);
  const double cutoff = M_PI * std::exp2(-(static_cast<double>(faint) + 0.5) / per_octave);
  widths_[axis] = std::sqrt(-2 * std::log(faint_response)) / cutoff;
}

template <class T>
std::ptrdiff_t Psf<T>::lead(std::size_t axis) const {
  return static_cast<std::ptrdiff_t>(values_.shape()[axis] - 1 - centre_[axis]);
}

template <class T>
std::ptrdiff_t Psf<T>::trail(std::size_t axis) const {
  return static_cast<std::ptrdiff_t>(centre_[axis]);
}

template <class T>
void Psf<T>::write_taps(T* taps) const {
  T* tap = taps + values_.size();
  for_elements(values_, [&](const Index& position, T /*value*/) {
    *--tap = static_cast<T>(at(position) / sum_);
  });
}

ConvolutionAxis halved(const ConvolutionAxis& fine, bool matched) {
  ConvolutionAxis axis = fine;
  axis.extent = fine.extent / 2;
  if (matched) {
    axis.lead = fine.lead / 2 + 1;
    axis.trail = fine.trail / 2 + 1;
  }
  axis.window = {fine.window.begin / 2, fine.window.end / 2};
  axis.window.end = std::max(axis.window.end, axis.extent - axis.trail);
  return axis;
}

template <class T>
void coarsen_taps(const ConvolutionAxes& fine, const T* fine_taps, const ConvolutionAxes& coarse,
                  bool matched, T* coarse_taps) {
  const View<T> target(coarse_taps, taps_of(coarse));
  std::fill_n(coarse_taps, target.size(), T{0});
  // R and P each blur by [1 2 1]/4. That shares a tap among the three nearest coarse ones.
  struct Shares {
    std::size_t first;
    std::size_t count;
    std::array<T, 3> weights;
  };
  const auto shares = [&](std::size_t axis, std::size_t tap) -> Shares {
    if (!matched || coarse[axis].extent == fine[axis].extent) return {tap, 1, {1}};
    const auto place = static_cast<std::size_t>(2 * coarse[axis].lead - fine[axis].lead) + tap;
    if (place % 2 == 1) return {place / 2, 2, {0.5, 0.5}};
    return {place / 2 - 1, 3, {0.125, 0.75, 0.125}};
  };
  for_elements(View<const T>(fine_taps, taps_of(fine)), [&](const Index& at, T value) {
    const Shares z = shares(0, at[0]);
    const Shares y = shares(1, at[1]);
    const Shares x = shares(2, at[2]);
    for_elements(target.crop({z.first, y.first, x.first}, {z.count, y.count, x.count}),
                 [&](const Index& k, T& tap) {
                   tap += value * z.weights[k[0]] * y.weights[k[1]] * x.weights[k[2]];
                 });
  });
}

MLBPGD_INSTANTIATE_CLASS(Psf)
#define INSTANTIATE(T) \
  template void coarsen_taps(const ConvolutionAxes&, const T*, const ConvolutionAxes&, bool, T*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
