// A strip of rows is copied into padded scratch, and every view's steep rays cross it while it is
// in the cache. Strips of columns are transposed on the way, so one kernel serves all rays.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/projection/projector.hpp"
#include "operators/projection/strip.hpp"
#include "operators/projection/window.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t strip_lines = 64;
constexpr std::size_t batch_views = 32;
constexpr std::size_t subset_views = 8;
// Bands are the threads' tasks. Their number depends on the grid alone, and so does each sum's
// order.
constexpr std::size_t most_bands = 16;

std::size_t longest_side(const ScanGrid& grid) { return std::max(grid.rows, grid.columns); }
std::size_t band_count(const ScanGrid& grid) {
  return std::min(most_bands, ceil_div(longest_side(grid), strip_lines));
}
std::size_t sums_stride(const ScanGrid& grid) {
  return round_up(grid.detectors + most_lanes, most_lanes);
}

/// Neighbouring rays, one in each lane. On line l of a strip, a ray crosses at
/// (crossing + l·slope) + (offset + l·spread): the first ray's position, and its own from there.
template <class T, std::size_t Bytes>
class Bundle {
  using L = Lanes<T, Bytes>;
  using Values = typename L::Values;
  using Indices = typename L::Indices;
  static constexpr auto window = static_cast<std::int32_t>(Window<T, Bytes>::length);

 public:
  MLBPGD_INLINE Bundle(const Beam& beam, std::size_t first_ray, std::size_t rays,
                       std::size_t first_line)
      : rays_(rays) {
    const Point origin = beam.origin_of(static_cast<double>(first_ray));
    const Point direction = beam.direction_of(static_cast<double>(first_ray));
    const double inverse = 1 / direction.row;
    const double distance = static_cast<double>(first_line) - origin.row;
    slope_ = direction.column * inverse;
    crossing_ = origin.column + distance * slope_;

    Values lane;
    L::number(lane);
    const auto last = static_cast<T>(rays - 1);
    lane = lane < last ? lane : last;
    spread_ = lane * static_cast<T>(beam.direction_step.cross(direction) * inverse * inverse) /
              (1 + lane * static_cast<T>(beam.direction_step.row * inverse));
    offset_ = lane * static_cast<T>(beam.origin_step.column - beam.origin_step.row * slope_) +
              static_cast<T>(distance) * spread_;
  }

  MLBPGD_INLINE bool misses(const Strip<T>& strip) const {
    const auto last_line = static_cast<double>(strip.lines - 1);
    const double exit = crossing_ + last_line * slope_;
    const double last_entry = crossing_ + width_at(0);
    const double last_exit = exit + width_at(last_line);
    return std::max({crossing_, exit, last_entry, last_exit}) <= -1 ||
           std::min({crossing_, exit, last_entry, last_exit}) >= static_cast<double>(strip.width);
  }

  /// All its rays if they fit one window on every line; else fewer.
  MLBPGD_INLINE std::size_t rays_that_fit(const Strip<T>& strip) const {
    constexpr double room = window - 2 - 2 * margin;
    const double widest =
        std::max(std::abs(width_at(0)), std::abs(width_at(static_cast<double>(strip.lines - 1))));
    if (widest <= room) return rays_;
    return std::min(rays_ - 1,
                    1 + static_cast<std::size_t>(static_cast<double>(rays_ - 1) * room / widest));
  }

  MLBPGD_INLINE void add_crossings(const Strip<T>& strip, T* sums) const {
    alignas(Bytes) std::int32_t starts[strip_lines];
    alignas(Bytes) T shifts[strip_lines];
    place_windows(strip, starts, shifts);

    Values sum{};
    Values line{};
#pragma GCC unroll 4
    for (std::size_t l = 0; l < strip.lines; ++l, line += 1) {
      const Window<T, Bytes> pixels(strip.pixels + starts[l]);
      Indices index;
      Values fraction;
      Values left;
      Values right;
      L::split(offset_ + line * spread_ + shifts[l], index, fraction);
      pixels.pick(left, index);
      pixels.pick(right, index + 1);
      sum += left + fraction * (right - left);
    }
    Values lane;
    Values before;
    L::number(lane);
    load(before, sums);
    store(sums, lane < static_cast<T>(rays_) ? before + sum : before);
  }

 private:
  // Keeps rounding from moving a crossing out of its window.
  static constexpr double margin = 1.0 / 256;

  MLBPGD_INLINE double width_at(double line) const {
    return offset_[L::count - 1] + line * spread_[L::count - 1];
  }

  /// Where each line's window starts in the strip, and the first ray's position in it.
  MLBPGD_INLINE void place_windows(const Strip<T>& strip, std::int32_t* starts, T* shifts) const {
    constexpr std::int32_t bias = 4 * strip_lines;  // makes truncation round down
    const auto whole = static_cast<std::int32_t>(crossing_);
    const auto width = static_cast<std::int32_t>(strip.width);
    Values line;
    L::number(line);
    for (std::size_t l = 0; l < strip.lines; l += L::count, line += static_cast<T>(L::count)) {
      const Values first = static_cast<T>(crossing_ - whole) + line * static_cast<T>(slope_);
      const Values last = offset_[L::count - 1] + line * spread_[L::count - 1];
      const Values leftmost = first + (last < 0 ? last : 0) + static_cast<T>(bias - margin);
      Indices start = __builtin_convertvector(leftmost, Indices) - bias;
      store(shifts + l, first - __builtin_convertvector(start, Values));
      start += whole;
      start = start < -window ? -window : start;
      start = start > width ? width : start;
      store(starts + l, start + __builtin_convertvector(line, Indices) *
                                    static_cast<std::int32_t>(strip.stride));
    }
  }

  std::size_t rays_;
  double crossing_;
  double slope_;
  Values offset_;
  Values spread_;
};

/// Rays `begin` to `end` of one view, which all step through rows or all through columns.
struct Sector {
  std::size_t view;
  std::size_t begin;
  std::size_t end;
};

/// The sectors of a batch of views. A fan turns less than 180°, so it has at most three.
class Sectors {
 public:
  void add(std::size_t view, const Beam& beam, std::size_t detectors) {
    const auto diagonal = [&](double sign) -> std::size_t {
      const double turn = beam.direction_step.column + sign * beam.direction_step.row;
      if (turn == 0) return 0;
      const double ray = -(beam.direction.column + sign * beam.direction.row) / turn;
      return static_cast<std::size_t>(std::clamp(ray + 1, 0.0, static_cast<double>(detectors)));
    };
    const auto [first, second] = std::minmax({diagonal(1), diagonal(-1)});
    const std::array<std::size_t, 4> edges{0, first, second, detectors};
    for (std::size_t i = 0; i < 3; ++i) {
      if (edges[i] == edges[i + 1]) continue;
      const double middle = static_cast<double>(edges[i] + edges[i + 1] - 1) / 2;
      const std::size_t side = beam.direction_of(middle).steep() ? 0 : 1;
      sectors_[side][counts_[side]++] = {view, edges[i], edges[i + 1]};
    }
  }

  std::size_t count(bool transposed) const { return counts_[transposed ? 1 : 0]; }
  const Sector& at(bool transposed, std::size_t i) const { return sectors_[transposed ? 1 : 0][i]; }

 private:
  std::array<std::array<Sector, 3 * batch_views>, 2> sectors_;
  std::array<std::size_t, 2> counts_{};
};

template <class T, std::size_t Bytes>
MLBPGD_INLINE void cross_strip(const Strip<T> strip, const Beam beam, const Sector sector, T* sums,
                               VectorBytes<Bytes>) {
  constexpr std::size_t lanes = Lanes<T, Bytes>::count;
  std::size_t rays = lanes;
  for (std::size_t ray = sector.begin; ray < sector.end;) {
    rays = std::min(rays, sector.end - ray);
    const Bundle<T, Bytes> bundle(beam, ray, rays, strip.first_line);
    if (!bundle.misses(strip)) {
      const std::size_t fitting = bundle.rays_that_fit(strip);
      if (fitting < rays) {
        rays = fitting;
        continue;
      }
      bundle.add_crossings(strip, sums + ray);
    }
    ray += rays;
    rays = lanes;
  }
}

/// Adds up one view's bands, and turns sums over crossings into line integrals.
template <class T>
MLBPGD_INLINE void total(const ScanGrid& grid, const Beam beam, const T* sums,
                         std::size_t band_stride, View<T> row) {
  for (std::size_t first = 0; first < grid.detectors; first += most_lanes) {
    double totals[most_lanes] = {};
    for (std::size_t band = 0; band < band_count(grid); ++band) {
#pragma omp simd
      for (std::size_t i = 0; i < most_lanes; ++i)
        totals[i] += sums[band * band_stride + first + i];
    }
#pragma omp simd
    for (int i = 0; i < static_cast<int>(most_lanes); ++i) {
      totals[i] *= grid.pixel_size * step_length(beam.direction_of(static_cast<double>(first) + i));
    }
    for (std::size_t i = 0; i < std::min(most_lanes, grid.detectors - first); ++i) {
      row(0, first + i) = static_cast<T>(totals[i]);
    }
  }
}

template <class T>
View<T> transpose_of(const View<T>& view) {
  return {view.data(), {view.shape()[1], view.shape()[0]}, {view.strides()[1], view.strides()[0]}};
}

}  // namespace

template <class T>
ForwardProjector<T>::ForwardProjector(const ScanGrid& largest, std::size_t most_views, Team& team,
                                      Arena& arena)
    : team_(&team),
      strip_size_(std::min(strip_lines, longest_side(largest)) *
                  strip_stride(longest_side(largest))),
      strips_(arena.take<T>(team.size() * strip_size_)),
      band_sums_(arena.take<T>(band_count(largest) * std::min(most_views, batch_views) *
                               sums_stride(largest))) {}

template <class T>
void ForwardProjector<T>::run(const ScanGrid& grid, Views views, View<const T> image,
                              View<T> sinogram) const {
  const std::size_t bands = band_count(grid);
  const std::size_t stride = sums_stride(grid);
  for (std::size_t first = 0; first < views.count; first += batch_views) {
    const std::size_t batch = std::min(batch_views, views.count - first);
    const auto beam_of = [&](std::size_t view) { return Beam::of(grid, views[first + view]); };
    Sectors sectors;
    for (std::size_t view = 0; view < batch; ++view) {
      sectors.add(view, beam_of(view), grid.detectors);
    }

    team_->run(bands, [&](std::size_t band, std::size_t worker) {
      T* sums = band_sums_ + band * batch * stride;
      std::fill_n(sums, batch * stride, T{0});
      for (const bool transposed : {false, true}) {
        if (sectors.count(transposed) == 0) continue;
        // Ordered subsets rewrite the image by rows between calls. If the first half of the bands
        // keeps to its top half, by columns too, no core has to fetch what another just wrote.
        const std::size_t parts =
            transposed && views.count <= subset_views && bands % 2 == 0 && grid.rows > 1 ? 2 : 1;
        const std::size_t groups = bands / parts;
        const View<const T> whole = transposed ? transpose_of(image) : image;
        const std::size_t left = whole.shape()[1] * (band / groups) / parts;
        const std::size_t width = whole.shape()[1] * (band / groups + 1) / parts - left;
        const View<const T> lines = whole.crop({0, left}, {whole.shape()[0], width});
        const std::size_t band_lines = round_up(ceil_div(lines.shape()[0], groups), 4);
        const std::size_t end = std::min(lines.shape()[0], (band % groups + 1) * band_lines);
        for (std::size_t line = band % groups * band_lines; line < end; line += strip_lines) {
          const Strip<T> strip{strips_ + worker * strip_size_ + longest_window, strip_stride(width),
                               width, line, std::min(strip_lines, end - line)};
          dispatch([&] { fill_strip(strip, lines); });
          for (std::size_t i = 0; i < sectors.count(transposed); ++i) {
            const Sector& sector = sectors.at(transposed, i);
            Beam beam = transposed ? beam_of(sector.view).transposed() : beam_of(sector.view);
            beam.origin.column -= static_cast<double>(left);
            dispatch([&](auto bytes) {
              cross_strip(strip, beam, sector, sums + sector.view * stride, bytes);
            });
          }
        }
      }
    });

    team_->run(batch, [&](std::size_t view, std::size_t) {
      const View<T> row = sinogram.crop({first + view}, {1, grid.detectors});
      dispatch(
          [&] { total(grid, beam_of(view), band_sums_ + view * stride, batch * stride, row); });
    });
  }
}

MLBPGD_INSTANTIATE_CLASS(ForwardProjector)

}  // namespace mlbpgd::detail
