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

/// The mean of one detector's finite values in a range of frames; NaN if it has none.
template <class T>
double mean_of(const View<const T>& frames, std::size_t first, std::size_t end,
               std::size_t detector) {
  double sum = 0;
  double count = 0;
  for (std::size_t frame = first; frame < end; ++frame) {
    if (!std::isfinite(frames(frame, detector))) continue;
    sum += frames(frame, detector);
    ++count;
  }
  return count > 0 ? sum / count : std::numeric_limits<double>::quiet_NaN();
}

template <class T>
View<const T> as_frames(const View<const T>& field) {
  if (field.shape().rank() != 1) return field;
  return {field.data(), {1, field.size()}, {0, field.strides()[0]}};
}

Status check_order(const View<const std::size_t>& views_before, std::size_t frames,
                   std::size_t views) {
  if (views_before.empty()) return {};
  const Status status = detail::check_view("list of the flats' places", views_before, {frames});
  for (std::size_t frame = 0; status && frame < frames; ++frame) {
    if (views_before(frame) <= (frame + 1 < frames ? views_before(frame + 1) : views)) continue;
    return failure(Error::invalid_argument,
                   "the counts of views before each flat must rise from 0 to at most %zu", views);
  }
  return status;
}

}  // namespace

template <class T>
Result<std::size_t> line_integrals(View<const T> counts, View<const T> flat, View<const T> dark,
                                   View<T> sinogram) {
  return line_integrals<T>(counts, flat, {}, dark, sinogram);
}

template <class T>
Result<std::size_t> line_integrals(View<const T> counts, View<const T> flat,
                                   View<const std::size_t> views_before, View<const T> dark,
                                   View<T> sinogram) {
  if (counts.empty() || counts.shape().rank() != 2) {
    return failure(Error::invalid_argument, "the counts are %s; they must be views by detectors",
                   counts.empty() ? "missing" : text(counts.shape()).data());
  }
  const std::size_t detectors = counts.shape()[1];
  Status status = detail::check_view("sinogram", sinogram, counts.shape());
  if (status) status = check_field("flat", flat, detectors);
  if (status && !dark.empty()) status = check_field("dark", dark, detectors);
  flat = as_frames(flat);
  dark = as_frames(dark);
  const std::size_t views = counts.shape()[0];
  const std::size_t frames = flat.shape()[0];
  if (status) status = check_order(views_before, frames, views);
  if (!status) return status;

  const auto place = [&](std::size_t frame) {
    return frame == frames ? views : views_before.empty() ? 0 : views_before(frame);
  };
  std::size_t unlit = 0;
  for (std::size_t first = 0; first < detectors; first += detectors_at_once) {
    const std::size_t count = std::min(detectors_at_once, detectors - first);
    std::array<double, detectors_at_once> darks{};
    std::array<double, detectors_at_once> earlier{};
    std::array<double, detectors_at_once> later{};
    for (std::size_t i = 0; !dark.empty() && i < count; ++i)
      darks[i] = mean_of(dark, 0, dark.shape()[0], first + i);
    // Each turn takes the next group of flats, and the views between it and the one before.
    for (std::size_t frame = 0, view = 0; view < views;) {
      std::size_t end = frame;
      while (end < frames && place(end) == place(frame)) ++end;
      for (std::size_t i = 0; i < count; ++i) {
        const double beam = mean_of(flat, frame, end, first + i) - darks[i];
        earlier[i] = frame == 0 || std::isnan(later[i]) ? beam : later[i];
        later[i] = std::isnan(beam) ? earlier[i] : beam;
      }
      for (const std::size_t from = view; view < place(frame); ++view) {
        const double share =
            (static_cast<double>(view - from) + 0.5) / static_cast<double>(place(frame) - from);
        for (std::size_t i = 0; i < count; ++i) {
          const double beam = earlier[i] + share * (later[i] - earlier[i]);
          const double signal = counts(view, first + i) - darks[i];
          const bool in_the_dark = signal <= 0 || beam <= 0;
          unlit += in_the_dark ? 1 : 0;
          sinogram(view, first + i) = in_the_dark ? std::numeric_limits<T>::quiet_NaN()
                                                  : static_cast<T>(std::log(beam / signal));
        }
      }
      frame = end;
    }
  }
  return unlit;
}

#define INSTANTIATE(T)                                                                     \
  template Result<std::size_t> line_integrals(View<const T>, View<const T>, View<const T>, \
                                              View<T>);                                    \
  template Result<std::size_t> line_integrals(View<const T>, View<const T>,                \
                                              View<const std::size_t>, View<const T>, View<T>);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
