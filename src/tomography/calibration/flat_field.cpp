#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "mlbpgd/scan.hpp"

namespace mlbpgd {
namespace {

using detail::failure;
using detail::text;

constexpr std::size_t detectors_at_once = 64;

template <class T>
Status check_field(const char* name, const View<const T>& field, std::size_t detectors) {
  const Shape& shape = field.shape();
  if (field.empty()) return failure(Error::invalid_argument, "the %s field is missing", name);
  if (shape.rank() <= 2 && shape.size() > 0 && shape[shape.rank() - 1] == detectors) return {};
  return failure(Error::shape_mismatch, "the %s field is %s, but the scan has %zu detectors", name,
                 text(shape).data(), detectors);
}

/// The mean of one detector's finite values; NaN if it has none.
template <class T>
double mean_of(const View<const T>& field, std::size_t detector) {
  if (field.shape().rank() == 1) return field(detector);
  double sum = 0;
  double count = 0;
  for (std::size_t frame = 0; frame < field.shape()[0]; ++frame) {
    if (!std::isfinite(field(frame, detector))) continue;
    sum += field(frame, detector);
    ++count;
  }
  return count > 0 ? sum / count : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace

template <class T>
Result<std::size_t> line_integrals(View<const T> counts, View<const T> flat, View<const T> dark,
                                   View<T> sinogram) {
  if (counts.empty() || counts.shape().rank() != 2) {
    return failure(Error::invalid_argument, "the counts are %s; they must be views by detectors",
                   counts.empty() ? "missing" : text(counts.shape()).data());
  }
  const std::size_t detectors = counts.shape()[1];
  Status status = detail::check_view("sinogram", sinogram, counts.shape());
  if (status) status = check_field("flat", flat, detectors);
  if (status && !dark.empty()) status = check_field("dark", dark, detectors);
  if (!status) return status;

  std::size_t unlit = 0;
  for (std::size_t first = 0; first < detectors; first += detectors_at_once) {
    const std::size_t count = std::min(detectors_at_once, detectors - first);
    std::array<double, detectors_at_once> darks{};
    std::array<double, detectors_at_once> beams{};
    for (std::size_t i = 0; i < count; ++i) {
      if (!dark.empty()) darks[i] = mean_of(dark, first + i);
      beams[i] = mean_of(flat, first + i) - darks[i];
    }
    for (std::size_t view = 0; view < counts.shape()[0]; ++view) {
      for (std::size_t i = 0; i < count; ++i) {
        const double signal = counts(view, first + i) - darks[i];
        const bool in_the_dark = signal <= 0 || beams[i] <= 0;
        unlit += in_the_dark ? 1 : 0;
        sinogram(view, first + i) = in_the_dark ? std::numeric_limits<T>::quiet_NaN()
                                                : static_cast<T>(std::log(beams[i] / signal));
      }
    }
  }
  return unlit;
}

#define INSTANTIATE(T) \
  template Result<std::size_t> line_integrals(View<const T>, View<const T>, View<const T>, View<T>);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
