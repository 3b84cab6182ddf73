#include "operators/convolution/psf.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {
namespace {

/// Shares of the PSF's sum. The first is the rounding of a product that was stored in float.
constexpr double product_tolerance = 5e-7;
constexpr double symmetry_tolerance = 0.01;
constexpr double weight_beyond_radius = 0.02;
constexpr double detail_beyond_radius = 0.01;

/// A grid may drop frequencies that the PSF passes less than this.
constexpr double faint_response = 0.2;

bool lies_in_corner(const Shape& shape, const Index& peak) {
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
Psf<T>::Psf(const PsfSamples<T>& samples, const Index& farthest, bool whole)
    : samples_(samples), kept_{{}, samples.shape()} {
  double highest = 0;
  for_positions(kept_, [&](const Index& position) {
    const double value = samples_(position);
    sum_ += value;
    if (value <= highest) return;
    highest = value;
    peak_ = position;
  });
  const Index& centre = samples_.centre();
  peaks_in_corner_ = lies_in_corner(kept_.shape, peak_) && samples_(centre) < highest / 2;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto [low, high] = std::minmax(centre[axis], peak_[axis]);
    keep(axis, low - std::min(low, farthest[axis]),
         high + std::min(kept_.shape[axis] - 1 - high, farthest[axis]));
    if (!whole) trim(axis, sum_ * std::numeric_limits<T>::epsilon() / 4);
  }

  Slice all;
  for (std::size_t index = 0; index < kept_.shape[0]; ++index) {
    const Slice plane = measure(0, kept_.origin[0] + index);
    all = {all.weight + plane.weight, all.energy + plane.energy, 0, all.detail + plane.detail};
  }
  sum_ = all.weight;
  energy_ = all.energy / (sum_ * sum_);
  separable_ = is_product();
  haze_ = 1 / energy_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    measure_axis(axis, all.detail);
    haze_ /= std::max(2 * std::sqrt(M_PI) * widths_[axis], 1.0);
  }
  haze_ = std::max(haze_, 1.0);
}

template <class T>
double Psf<T>::at(const Index& position) const {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    // Unsigned, so a position before the origin wraps past the end.
    if (position[axis] - kept_.origin[axis] >= kept_.shape[axis]) return 0;
  }
  return samples_(position);
}

template <class T>
Region Psf<T>::slice(std::size_t axis, std::size_t index) const {
  Region region = kept_;
  region.origin[axis] = index;
  region.shape[axis] = 1;
  return region;
}

template <class T>
double Psf<T>::sum_over(const Region& region) const {
  double sum = 0;
  for_positions(region, [&](const Index& position) { sum += at(position); });
  return sum;
}

template <class T>
typename Psf<T>::Slice Psf<T>::measure(std::size_t axis, std::size_t index) const {
  Slice sums;
  for_positions(slice(axis, index), [&](const Index& position) {
    const double value = samples_(position);
    sums.weight += value;
    sums.energy += value * value;
    for (std::size_t along = 0; along < max_rank; ++along) {
      if (kept_.shape[along] == 1) continue;
      const double next = at(moved(position, along, 1));
      sums.detail += (next - value) * (next - value);
      if (position[along] == kept_.origin[along]) sums.detail += value * value;
      if (along == axis) sums.overlap += next * value;
    }
  });
  return sums;
}

template <class T>
void Psf<T>::keep(std::size_t axis, std::size_t first, std::size_t last) {
  kept_.origin[axis] = first;
  kept_.shape[axis] = last + 1 - first;
}

template <class T>
void Psf<T>::trim(std::size_t axis, double negligible) {
  const std::size_t centre = samples_.centre()[axis];
  std::size_t first = kept_.origin[axis];
  std::size_t last = first + reach(axis);
  for (double cut = 0; first < centre; ++first) {
    cut += sum_over(slice(axis, first));
    if (cut > negligible) break;
  }
  for (double cut = 0; last > centre; --last) {
    cut += sum_over(slice(axis, last));
    if (cut > negligible) break;
  }
  keep(axis, first, last);
}

template <class T>
bool Psf<T>::is_product() const {
  const double top = at(peak_);
  const double bearable = product_tolerance * sum_;
  double deviation = 0;
  for_positions(kept_, [&](const Index& p) {
    if (deviation > bearable) return;
    const double product = at({p[0], peak_[1], peak_[2]}) * (at({peak_[0], p[1], peak_[2]}) / top) *
                           (at({peak_[0], peak_[1], p[2]}) / top);
    deviation += std::abs(at(p) - product);
  });
  return deviation <= bearable;
}

template <class T>
bool Psf<T>::symmetric(std::size_t axis) const {
  double deviation = 0;
  for_positions(kept_, [&](const Index& position) {
    Index mirror = position;
    mirror[axis] = 2 * samples_.centre()[axis] - position[axis];
    deviation += std::abs(samples_(position) - at(mirror));
  });
  return deviation <= symmetry_tolerance * sum_;
}

template <class T>
void Psf<T>::measure_axis(std::size_t axis, double all_detail) {
  // The response of the marginal at four frequencies of each octave, from Nyquist down.
  constexpr std::size_t per_octave = 4;
  std::array<std::complex<double>, per_octave * max_levels> response{};
  const auto centre = static_cast<double>(samples_.centre()[axis]);
  Slice before;
  // Of the energy about the centre.
  double first_moment = 0;
  double second_moment = 0;
  for (std::size_t index = kept_.origin[axis]; index <= kept_.origin[axis] + reach(axis); ++index) {
    const Slice own = measure(axis, index);
    const double offset = static_cast<double>(index) - centre;
    for (std::size_t k = 0; k < response.size(); ++k) {
      const double frequency = M_PI * std::exp2(-static_cast<double>(k + 1) / per_octave);
      response[k] += std::polar(own.weight / sum_, frequency * offset);
    }
    const auto include = [&](std::size_t& radius, double from, double part, double all,
                             double rest) {
      if (from + part <= all * rest / 2 || from >= all * (1 - rest / 2)) return;
      radius = std::max(radius, static_cast<std::size_t>(std::abs(offset)));
    };
    include(radius_[axis], before.weight, own.weight, sum_, weight_beyond_radius);
    include(detail_radius_[axis], before.detail, own.detail, all_detail, detail_beyond_radius);
    first_moment += own.energy * offset;
    second_moment += own.energy * offset * offset;
    before = {before.weight + own.weight, before.energy + own.energy, before.overlap + own.overlap,
              before.detail + own.detail};
  }
  const auto passed = std::find_if(response.begin(), response.end(),
                                   [](auto value) { return std::abs(value) > faint_response; });
  halvings_[axis] =
      static_cast<int>(static_cast<std::size_t>(passed - response.begin()) / per_octave);
  // A Gaussian overlaps its neighbour by exp(−1/4σ²).
  if (before.overlap > 0) widths_[axis] = 0.5 / std::sqrt(std::log(before.energy / before.overlap));

  // A tail moves the energy but not the peak, and a flat top has its peak anywhere.
  const double middle = first_moment / before.energy;
  const double spread = std::sqrt(std::abs(second_moment / before.energy - middle * middle));
  const double peak = static_cast<double>(peak_[axis]) - centre;
  if (std::abs(middle) > std::max(0.75, spread / 2) && peak * middle > 0) shift_[axis] = middle;
}

template <class T>
double Psf<T>::light_beyond(std::size_t axis) const {
  const std::size_t first = kept_.origin[axis];
  return (sum_over(slice(axis, first)) * static_cast<double>(trail(axis)) +
          sum_over(slice(axis, first + reach(axis))) * static_cast<double>(lead(axis))) /
         sum_;
}

template <class T>
std::ptrdiff_t Psf<T>::lead(std::size_t axis) const {
  return static_cast<std::ptrdiff_t>(reach(axis)) - trail(axis);
}

template <class T>
std::ptrdiff_t Psf<T>::trail(std::size_t axis) const {
  return static_cast<std::ptrdiff_t>(samples_.centre()[axis] - kept_.origin[axis]);
}

template <class T>
double Psf<T>::write_taps(const ConvolutionAxes& axes, T* taps) const {
  Region covered{samples_.centre(), taps_of(axes)};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    covered.origin = moved(covered.origin, axis, -axes[axis].trail);
  }
  const auto for_taps = [&](auto visit) {
    for_elements(View<T>(taps, covered.shape), [&](const Index& tap, T& value) {
      Index position = covered.origin;
      for (std::size_t axis = 0; axis < max_rank; ++axis)
        position[axis] += covered.shape[axis] - 1 - tap[axis];
      visit(at(position), value);
    });
  };
  double sum = 0;
  for_taps([&](double sample, T& /*value*/) { sum += sample; });
  for_taps([&](double sample, T& value) { value = static_cast<T>(sample / sum); });
  return 1 - sum / sum_;
}

MLBPGD_INSTANTIATE_CLASS(Psf)

}  // namespace mlbpgd::detail
