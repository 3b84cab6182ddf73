#include "tomography/filtered/back_projection.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// The filtered value at a distance after a difference of 1.
double hilbert(double distance) { return 1 / (2 * pi * pi * distance); }

double smooth_step(double share) {
  const double within = std::clamp(share, 0.0, 1.0);
  return within * within * (3 - 2 * within);
}

template <class T>
void add_scaled(const T* added, T factor, std::size_t size, T* sum) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) sum[i] += factor * added[i];
  });
}

}  // namespace

template <class T>
bool BackProjection<T>::serves(const ScanGrid& grid) {
  const std::size_t width = widened(grid).detectors;
  return width > 0 && fft_length_for(2 * width) > 0 && Gridding<T>::serves(grid);
}

template <class T>
BackProjection<T>::BackProjection(const ScanGrid& grid, const ViewTable& views, Team& team,
                                  Arena& arena)
    : grid_(grid),
      wide_(widened(grid)),
      views_(views),
      filter_(fft_length_for(2 * wide_.detectors), team, arena),
      gridding_(wide_, team, arena),
      hilbert_(filter_.take_response(arena)) {
  if (grid.fan()) {
    fan_rays_ = arena.take<FanRay>(wide_.detectors);
    fan_views_ = arena.take<Heading>(views.count());
  } else {
    shares_ = arena.take<T>(grid.detectors);
  }
}

template <class T>
void BackProjection<T>::carve_scratch(Arena& arena) {
  for (const std::size_t side : {0, 1}) {
    near_tails_[side] = arena.take<T>(wide_.detectors);
    far_tails_[side] = arena.take<T>(wide_.detectors);
  }
  ends_ = arena.take<Ends>(views_.count());
  filtered_ = arena.take<T>(views_.count() * wide_.detectors);
  gridding_.carve_scratch(arena);
}

template <class T>
bool BackProjection<T>::prepare() {
  if (!filter_.prepare() || !gridding_.prepare()) return false;
  // Difference j lies at j + ½. A slight blur stands for the pixel's width.
  const auto kernel = [](std::ptrdiff_t lag) {
    const double distance = static_cast<double>(lag) - 0.5;
    return 0.86 * hilbert(distance) + 0.07 * (hilbert(distance - 1) + hilbert(distance + 1));
  };
  filter_.set_response(kernel, hilbert_);
  grid_.fan() ? prepare_fan() : prepare_parallel();
  return true;
}

// Over a whole turn, rays beyond the detector's shorter side are seen once, and the others twice.
template <class T>
void BackProjection<T>::prepare_parallel() {
  const auto first = static_cast<std::size_t>(std::lround(wide_.center - grid_.center));
  measured_ = {first, first + grid_.detectors - 1};
  const double before = grid_.center;
  const double after = static_cast<double>(grid_.detectors - 1) - grid_.center;
  const double shorter = std::min(before, after);
  const double fade = views_.whole_turn() ? std::min(shorter, std::abs(after - before)) : 0;
  continued_ = {};
  continued_[before < after ? 0 : 1] = views_.whole_turn() && std::abs(after - before) > 1;
  for (std::size_t k = 0; k < grid_.detectors; ++k) {
    const double outwards =
        (static_cast<double>(k) + 0.5 - grid_.center) * (before < after ? 1 : -1);
    const double lone = smooth_step((std::abs(outwards) - shorter + fade) / std::max(fade, 1e-9));
    shares_[k] =
        static_cast<T>(continued_[0] || continued_[1] ? 1 + std::copysign(lone, outwards) : 1);
  }
}

template <class T>
void BackProjection<T>::prepare_fan() {
  const auto last = static_cast<double>(grid_.detectors - 1);
  measured_ = {wide_.detectors, 0};
  for (std::size_t i = 0; i < wide_.detectors; ++i) {
    const double sine =
        (static_cast<double>(i) - wide_.center) * wide_.detector_spacing / grid_.source_to_axis;
    const double tilt = std::asin(std::clamp(sine, -1.0, 1.0));
    const double detector =
        grid_.center + std::tan(tilt) * grid_.source_to_detector / grid_.detector_spacing;
    const bool seen = detector >= 0 && detector <= last;
    fan_rays_[i] = {
        detector, tilt,
        seen ? 1e-3 + smooth_step(std::min(detector, last - detector) / (last / 8 + 1)) : 0};
    if (!seen) continue;
    const std::size_t mirrored = wide_.detectors - i;
    const bool twice = views_.whole_turn();
    measured_ = {std::min({measured_[0], i, twice ? mirrored : i}),
                 std::max({measured_[1], i, twice ? mirrored : i})};
  }
  measured_[0] = std::min(measured_[0], measured_[1]);
  const double span = views_.angle(views_.count() - 1) - views_.angle(0);
  const auto count = static_cast<double>(views_.count());
  const double arc = std::min(
      pi, span * count / std::max(count - 1, 1.0) + 2 * std::abs(fan_rays_[measured_[1]].tilt));
  fan_step_ = arc / count;
  fan_start_ = views_.angle(0) + (span - arc + fan_step_) / 2;
  for (std::size_t view = 0; view < views_.count(); ++view) {
    fan_views_[view] = Heading::of(fan_start_ + fan_step_ * static_cast<double>(view));
  }
}

template <class T>
typename BackProjection<T>::Ends BackProjection<T>::differences(const T* row, T* out) const {
  const std::size_t last = grid_.detectors - 1;
  dispatch([row, last, shares = shares_, first = out + measured_[0]] {
#pragma omp simd
    for (std::size_t k = 0; k < last; ++k) first[k] = shares[k] * (row[k + 1] - row[k]);
  });
  return {continued_[0] ? 0 : shares_[0] * row[0], continued_[1] ? 0 : shares_[last] * row[last]};
}

// Each difference is the mean of those of the ray and its reverse, as far as they were measured.
template <class T>
typename BackProjection<T>::Ends BackProjection<T>::sorted_differences(const Sinogram<T>& sinogram,
                                                                       std::size_t view,
                                                                       T* out) const {
  const double angle = fan_start_ + fan_step_ * static_cast<double>(view);
  struct Sample {
    double value = 0;
    double trust = 0;
  };
  std::array<std::size_t, 2> hints{};
  const auto sample = [&](std::size_t i, std::size_t reversed) -> Sample {
    const FanRay& ray = fan_rays_[reversed == 1 ? (wide_.detectors - i) % wide_.detectors : i];
    if (ray.trust == 0) return {};
    const auto views =
        views_.around(angle + pi * static_cast<double>(reversed) + ray.tilt, hints[reversed]);
    if (!views) return {};
    hints[reversed] = views->before;
    const auto left = static_cast<std::size_t>(ray.detector);
    const std::size_t right = std::min(left + 1, grid_.detectors - 1);
    const auto along = [&](const T* row) {
      return row[left] + (ray.detector - static_cast<double>(left)) * (row[right] - row[left]);
    };
    const double before = along(sinogram.row(views->before));
    return {before + views->share * (along(sinogram.row(views->after)) - before), ray.trust};
  };
  const auto end_of = [](const std::array<Sample, 2>& both) {
    return static_cast<T>(both[0].trust > both[1].trust ? both[0].value : both[1].value);
  };
  std::array<Sample, 2> here{sample(measured_[0], 0), sample(measured_[0], 1)};
  const T first = end_of(here);
  for (std::size_t i = measured_[0]; i < measured_[1]; ++i) {
    Sample sum;
    for (const std::size_t reversed : {0, 1}) {
      const Sample next = sample(i + 1, reversed);
      const double trust = std::min(next.trust, here[reversed].trust);
      sum = {sum.value + trust * (next.value - here[reversed].value), sum.trust + trust};
      here[reversed] = next;
    }
    out[i] = sum.trust > 0 ? static_cast<T>(sum.value / sum.trust) : 0;
  }
  return {first, end_of(here)};
}

// The object is taken to end as a disc about the axis does.
template <class T>
void BackProjection<T>::shape_tails(const Surroundings& surroundings) {
  const std::size_t width = wide_.detectors;
  for (const std::size_t side : {0, 1}) {
    std::fill_n(near_tails_[side], width, T{0});
    std::fill_n(far_tails_[side], width, T{0});
    const double reach = grid_.fan() && views_.whole_turn()
                             ? std::max(surroundings.reach[0], surroundings.reach[1])
                             : surroundings.reach[side];
    const double edge = std::abs(static_cast<double>(measured_[side]) - wide_.center);
    if (reach <= 1 || edge < 1) continue;
    const double radius = reach * edge;
    const auto height = [&](std::size_t i) {
      const double distance = static_cast<double>(i) - wide_.center;
      return std::sqrt(std::max(radius * radius - distance * distance, 0.0) /
                       (radius * radius - edge * edge));
    };
    for (std::size_t i = side == 0 ? 0 : measured_[1]; i < (side == 0 ? measured_[0] : width - 1);
         ++i) {
      near_tails_[side][i] = static_cast<T>(height(i + 1) - height(i));
    }
    // The rest falls in a few equal steps.
    constexpr int steps = 8;
    const double left = height(side == 0 ? 0 : width - 1);
    const double outwards = side == 0 ? -1 : 1;
    for (int step = 0; left > 0 && step < steps; ++step) {
      const double level = left * (step + 0.5) / steps;
      const double distance =
          std::max(std::sqrt(radius * radius - level * level * (radius * radius - edge * edge)),
                   0.55 * static_cast<double>(width));
      for (std::size_t i = 0; i < width; ++i) {
        far_tails_[side][i] -=
            static_cast<T>(outwards * left / steps *
                           hilbert(static_cast<double>(i) - wide_.center - outwards * distance));
      }
    }
  }
}

template <class T>
void BackProjection<T>::run(const Sinogram<T>& sinogram, const Surroundings& surroundings,
                            T* image) {
  const std::size_t width = wide_.detectors;
  const bool has_tails = std::max(surroundings.reach[0], surroundings.reach[1]) > 1;
  if (has_tails) shape_tails(surroundings);
  const auto add_tails = [&](const std::array<T*, 2>& tails, std::size_t view, T* line) {
    for (std::size_t side = 0; has_tails && side < 2; ++side)
      add_scaled(tails[side], ends_[view][side], width, line);
  };
  const auto fill = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    std::fill_n(line, filter_.length(), T{0});
    ends_[view] = grid_.fan() ? sorted_differences(sinogram, view, line)
                              : differences(sinogram.row(view), line);
    add_tails(near_tails_, view, line);
  };
  const auto take = [&](std::size_t view, T* line, std::size_t /*worker*/) {
    add_tails(far_tails_, view, line);
    const auto weight =
        static_cast<T>((grid_.fan() ? fan_step_ : views_.weight(view)) / wide_.detector_spacing);
    std::transform(line, line + width, filtered_ + view * width,
                   [weight](T value) { return weight * value; });
  };
  filter_.apply(views_.count(), hilbert_, fill, take);
  gridding_.back_project(grid_.fan() ? Views{fan_views_, views_.count()} : views_.views(),
                         filtered_, image);
}

MLBPGD_INSTANTIATE_CLASS(BackProjection)

}  // namespace mlbpgd::detail
