#include "model/draft/star_floor.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>

#include "core/precision.hpp"
#include "model/draft/saturated_star.hpp"

namespace mlbpgd::detail {
namespace {

/// Of the nodes along a row, and the least along the other axes.
constexpr std::size_t spacing = 4;

/// In widths of the PSF: where a point has ended, and where its rings have.
constexpr double point_radius = 3;
constexpr double ring_radius = 7;
/// What a point keeps of its height at point_radius, at most.
constexpr double point_foot = 0.25;
/// Halfway there it is no higher than at its centre, as the end of a bar or a cell's rim would be.
constexpr double summit_slack = 1.05;
/// Rings are about a tenth as deep as a point is high, so a lower point's are lost in the noise.
constexpr double least_deviations = 10;
/// The floor lies this far below the sky, in its noise: room for the foot of a point between
/// pixels.
constexpr double floor_deviations = 0.5;
/// The sky is known if it varies around a point by less than this share of the point's height.
constexpr double calm_sky = 0.08;
/// A point this many times higher than that may be saturated or smeared to twice the size.
constexpr double brighter_for_double_size = 10;

std::size_t clamped(std::size_t index, std::ptrdiff_t offset, std::size_t first,
                    std::size_t count) {
  const auto low = static_cast<std::ptrdiff_t>(first);
  return static_cast<std::size_t>(std::clamp(static_cast<std::ptrdiff_t>(index) + offset, low,
                                             low + static_cast<std::ptrdiff_t>(count) - 1));
}

}  // namespace

template <class T>
StarFloor<T>::StarFloor(const Shape& grid, const Region& frame, const PerAxis& widths)
    : grid_(grid), frame_(frame), widths_(widths), counts_(grid) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    spacings_[axis] =
        axis == 2 ? spacing : std::max(spacing, static_cast<std::size_t>(1.5 * widths[axis]));
    counts_[axis] = ceil_div(grid[axis] - 1, spacings_[axis]) + 1;
    widths_[axis] = std::max(widths[axis], 1.0);
  }
  for (std::size_t k = 0; k < directions_.size(); ++k) {
    const auto angle = static_cast<float>(2 * M_PI * static_cast<double>(k) /
                                          static_cast<double>(directions_.size()));
    // A line has only two directions.
    directions_[k] = {std::sin(angle),
                      grid[1] > 1 ? std::cos(angle) : std::copysign(1.0F, std::cos(angle + 0.1F))};
  }
}

template <class T>
T StarFloor<T>::value_at(const T* image, const Index& at, const Offset& offset) const {
  const auto index = [&](std::size_t axis) {
    return clamped(at[axis], offset[axis], frame_.origin[axis], frame_.shape[axis]);
  };
  return image[(index(0) * grid_[1] + index(1)) * grid_[2] + index(2)];
}

template <class T>
bool StarFloor<T>::is_summit(const Index& at) const {
  const T own = value_at(draft_, at, {});
  for (const std::ptrdiff_t side : {-1, 1}) {
    for (const Offset& next : {Offset{0, side, 0}, {side, 0, 0}, {0, side, 1}, {0, side, -1}}) {
      if (value_at(draft_, at, next) > own) return false;
    }
  }
  return true;
}

template <class T>
T StarFloor<T>::around(const T* image, const Index& at, double widths,
                       std::size_t direction) const {
  const auto [down, across] = directions_[direction];
  return value_at(
      image, at,
      {0, std::lround(widths * widths_[1] * down), std::lround(widths * widths_[2] * across)});
}

template <class T>
std::optional<T> StarFloor<T>::sky_under(const Index& at, double size, T background,
                                         const ImageFacts<T>& facts) const {
  std::array<T, 32> far{};
  for (std::size_t k = 0; k < far.size(); ++k) {
    // A spiral, so that the draft's own rings average out.
    far[k] = around(draft_, at, size * (ring_radius + static_cast<double>(k % 4) - 1), k);
  }
  std::sort(far.begin(), far.end());
  const T sky = far[far.size() / 2];
  const double height = value_at(draft_, at, {}) - sky;
  const double light = std::max<double>(sky + background, facts.gain);
  const double least = least_deviations * std::sqrt(facts.gain * light);
  if (height < (size > 1 ? brighter_for_double_size : 1) * least) return {};
  if (far[3 * far.size() / 4] - far[far.size() / 8] > calm_sky * height) return {};

  // A neighbour may stand on one side; a ridge goes on to both, and an edge all along one.
  // The blurred draft is asked, since rings can make a summit where the data has none.
  const double ground = sky + background;
  const double peak = value_at(blurred_, at, {}) - ground;
  std::bitset<16> high;
  for (std::size_t k = 0; k < high.size(); ++k) {
    if (around(blurred_, at, size * point_radius / 2, 2 * k) > ground + summit_slack * peak)
      return {};
    high[k] = around(blurred_, at, size * point_radius, 2 * k) > ground + point_foot * peak;
  }
  const auto turned = [&](std::size_t by) { return high << by | high >> (high.size() - by); };
  if (high.count() > 4 || (high & (turned(6) | turned(7) | turned(8))).any()) return {};
  return sky - static_cast<T>(floor_deviations * std::sqrt(facts.gain * light));
}

template <class T>
T StarFloor<T>::least_light_near(const Index& at, const LinearModel<T>& model) const {
  T least = std::numeric_limits<T>::infinity();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (grid_[axis] == 1) continue;
    for (const double side : {-1, 1}) {
      std::size_t index = 0;
      for (std::size_t k = 0; k < max_rank; ++k) {
        const std::ptrdiff_t offset = k == axis ? std::lround(side * (2 + widths_[k])) : 0;
        index = index * grid_[k] + clamped(at[k], offset, frame_.origin[k], frame_.shape[k]);
      }
      BlockBuffer<T> buffer;
      least = std::min(least, model.prediction[index] - *model.read_background({index, 1}, buffer));
    }
  }
  return least;
}

template <class T>
Region StarFloor<T>::box_around(const Index& at, double widths) const {
  Region box{{}, grid_};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto reach = static_cast<std::size_t>(widths * widths_[axis]);
    box.origin[axis] = at[axis] - std::min(at[axis], reach);
    box.shape[axis] = std::min(at[axis] + reach + 1, grid_[axis]) - box.origin[axis];
  }
  return box;
}

template <class T>
void StarFloor<T>::raise(const Index& at, double size, T sky, T least,
                         const LinearModel<T>& model) {
  Region near{{}, counts_};
  PerAxis radii{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    radii[axis] = size * ring_radius * widths_[axis] + static_cast<double>(spacings_[axis]);
    const auto reach = static_cast<std::size_t>(radii[axis]);
    near.origin[axis] = (at[axis] - std::min(at[axis], reach)) / spacings_[axis];
    near.shape[axis] =
        std::min((at[axis] + reach) / spacings_[axis] + 1, counts_[axis]) - near.origin[axis];
  }
  const View<T> nodes(nodes_, counts_);
  for_positions(near, [&](const Index& k) {
    const Index place{spacings_[0] * k[0], spacings_[1] * k[1], spacing * k[2]};
    double distance = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const double offset = static_cast<double>(place[axis]) - static_cast<double>(at[axis]);
      distance += offset * offset / (radii[axis] * radii[axis]);
    }
    T& node = nodes(k[0], k[1], k[2]);
    if (distance > 1) return;
    node = std::max(node, least);
    // Where the scene falls away beside the star, the floor falls with it.
    if (node < sky) node = std::max(node, std::min(sky, least_light_near(place, model)));
  });
}

template <class T>
bool StarFloor<T>::find(T* draft, const LinearModel<T>& model, const ImageFacts<T>& facts) {
  draft_ = draft;
  blurred_ = model.prediction;
  std::fill_n(nodes_, counts_.size(), facts.darkness);
  const auto lag = static_cast<std::size_t>(ring_radius * widths_[2]);
  const auto least_variances = static_cast<T>(least_deviations * least_deviations * facts.gain / 2);
  const T added = facts.background + facts.offset;
  bool found = false;
  for_positions({frame_.origin, {frame_.shape[0], frame_.shape[1], 1}}, [&](Index at) {
    const T* row = draft + (at[0] * grid_[1] + at[1]) * grid_[2];
    const std::size_t last = grid_[2] - 1;
    for (std::size_t i = at[2], end = i + frame_.shape[2]; i < end; ++i) {
      // Most pixels fail this first look along their row.
      const T beside = std::min(row[i - std::min(i, lag)], row[std::min(i + lag, last)]);
      const T height = row[i] - beside;
      if (height * std::abs(height) <= least_variances * (beside + added)) continue;
      at[2] = i;
      if (row[i - (i > 0 ? 1 : 0)] > row[i] || row[std::min(i + 1, last)] > row[i] ||
          !is_summit(at))
        continue;
      BlockBuffer<T> buffer;
      const Block pixel{static_cast<std::size_t>(row - draft) + i, 1};
      const T background = *model.read_background(pixel, buffer);
      for (const double size : {1, 2}) {
        const std::optional<T> sky = sky_under(at, size, background, facts);
        if (!sky) continue;
        raise(at, size, *sky, facts.darkness + least_star_floor(facts), model);
        found = true;
        if (size > 1 && *model.data.read(pixel, buffer) >= model.loss.ceiling) {
          const Region star = box_around(at, size * point_radius);
          concentrate(View<T>(draft, grid_).crop(star.origin, star.shape), *sky, widths_);
        }
      }
    }
  });
  return found;
}

template <class T>
void StarFloor<T>::read(Block block, T* out) const {
  const View<const T> nodes(nodes_, counts_);
  for_runs(
      grid_, block.begin, block.size, [&](const Index& at, std::size_t done, std::size_t length) {
        const std::size_t first = at[2] / spacing;
        const std::size_t cells = (at[2] + length - 1) / spacing + 1 - first;
        std::array<T, block_size / spacing + 2> line{};
        std::array<T, block_size + 2 * spacing> pixels;
        const auto share = [&](std::size_t axis, std::size_t side) {
          const T beyond =
              static_cast<T>(at[axis] % spacings_[axis]) / static_cast<T>(spacings_[axis]);
          return side == 0 ? 1 - beyond : beyond;
        };
        dispatch([&] {
          for (std::size_t corner = 0; corner < 4; ++corner) {
            const T weight = share(0, corner / 2) * share(1, corner % 2);
            if (weight == 0) continue;
            const T* row =
                &nodes(at[0] / spacings_[0] + corner / 2, at[1] / spacings_[1] + corner % 2, first);
            const std::size_t count = std::min(cells + 1, counts_[2] - first);
#pragma omp simd
            for (std::size_t k = 0; k < count; ++k) line[k] += weight * row[k];
          }
#pragma omp simd
          for (std::size_t k = 0; k < cells; ++k) {
            const T rise = (line[k + 1] - line[k]) / spacing;
            pixels[spacing * k] = line[k];
            pixels[spacing * k + 1] = line[k] + rise;
            pixels[spacing * k + 2] = line[k] + 2 * rise;
            pixels[spacing * k + 3] = line[k] + 3 * rise;
          }
        });
        std::copy_n(pixels.data() + at[2] % spacing, length, out + done);
      });
}

MLBPGD_INSTANTIATE_CLASS(StarFloor)

}  // namespace mlbpgd::detail
