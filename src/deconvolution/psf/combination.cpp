#include "deconvolution/psf/combination.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mlbpgd::detail {
namespace {

constexpr float outlier_deviations = 3;
/// The share by which even noiseless points differ, so that the brightest does not decide alone.
constexpr float likeness = 0.03F;
/// Keeps sums of precisions within a float.
constexpr float least_variance = 1e-16F;

float variance_of(const Stamps& stamps, std::size_t point, std::size_t plane) {
  return std::max(stamps.plane(point, plane).variance, least_variance);
}

float variance_at(float light, float background, float gain) {
  light = std::max(light, 0.0F);
  return background + light * (gain + likeness * likeness * light);
}

/// The stamps that have a value at one voxel.
class Votes {
 public:
  static constexpr std::size_t arrays = 5;

  Votes(float* memory, std::size_t room)
      : values_(memory),
        backgrounds_(memory + room),
        gains_(memory + 2 * room),
        variances_(memory + 3 * room),
        sorted_(memory + 4 * room) {}

  void combine(const Stamps& stamps, const Index& at, const Combination& out) {
    const std::size_t voxel = (at[0] * stamps.shape[1] + at[1]) * stamps.shape[2] + at[2];
    const std::size_t size = stamps.shape.size();
    std::size_t count = 0;
    for (std::size_t point = 0; point < stamps.count; ++point) {
      const float value = stamps.values[point * size + voxel];
      if (std::isnan(value)) continue;
      values_[count] = value;
      backgrounds_[count] = variance_of(stamps, point, at[0]);
      gains_[count++] = stamps.gains[point];
    }
    out.values[voxel] = out.precisions[voxel] = out.variances[voxel] = 0;
    if (count > 0)
      clipped_mean(count, out.values[voxel], out.precisions[voxel], out.variances[voxel]);
  }

 private:
  /// Of the three clearest stamps and those nearly as clear: faint ones, whose backgrounds err the
  /// most, must not outvote them. Returns how many took part.
  std::size_t median(std::size_t count, float& middle, float& noisiest) {
    std::array<float, 3> least{HUGE_VALF, HUGE_VALF, HUGE_VALF};
    for (std::size_t i = 0; i < count; ++i) {
      float variance = backgrounds_[i];
      for (float& kept : least) {
        if (variance < kept) std::swap(variance, kept);
      }
    }
    noisiest = 9 * least[2];
    std::size_t voters = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (backgrounds_[i] <= noisiest) sorted_[voters++] = values_[i];
    }
    // Of two in the middle it takes the lower, since a neighbour can only add light.
    middle = quantile(sorted_, voters, 0.5);
    return voters;
  }

  void clipped_mean(std::size_t count, float& mean, float& precision, float& variance) {
    float noisiest = 0;
    const std::size_t voters = median(count, mean, noisiest);
    float sharpness = 0;
#pragma omp simd reduction(+ : sharpness)
    for (std::size_t i = 0; i < count; ++i) {
      variances_[i] = variance_at(mean, backgrounds_[i], gains_[i]);
      const float own = 1 / std::sqrt(variances_[i]);
      sharpness += backgrounds_[i] <= noisiest ? own : 0;
    }
    // The median's own variance.
    const float doubt = 1.57F * static_cast<float>(voters) / (sharpness * sharpness);
    for (int round = 0; round < 2; ++round) {
      float weights = 0;
      float sum = 0;
      float noise = 0;
      float grain = 0;
#pragma omp simd reduction(+ : weights, sum, noise, grain)
      for (std::size_t i = 0; i < count; ++i) {
        const float off = values_[i] - mean;
        const bool near =
            off * off <= outlier_deviations * outlier_deviations * (variances_[i] + doubt);
        const float weight = near ? 1 / variances_[i] : 0;
        weights += weight;
        sum += weight * off;
        noise += weight * backgrounds_[i] * weight;
        grain += weight * gains_[i] * weight;
      }
      if (!(noise > 0)) return;
      mean += sum / weights;
      precision = weights / noise * weights;
      variance = (noise + grain * std::max(mean, 0.0F)) / weights / weights;
    }
  }

  float* values_;
  float* backgrounds_;
  float* gains_;
  float* variances_;
  float* sorted_;
};

/// The mean square of a stamp's residuals in units of their variance.
float misfit_of(const Stamps& stamps, std::size_t point, const Region& core,
                const Combination& all) {
  const View<const float> stamp(stamps.stamp(point), stamps.shape);
  const View<const float> mean(all.values, stamps.shape);
  double sum = 0;
  double count = 0;
  for_positions(core, [&](const Index& at) {
    const float light = mean(at[0], at[1], at[2]);
    const float off = stamp(at[0], at[1], at[2]) - light;
    if (std::isnan(off)) return;
    // What is under 1% of the peak does no harm, however sure it is.
    sum += off * off /
           (variance_at(light, variance_of(stamps, point, at[0]), stamps.gains[point]) + 1e-4);
    ++count;
  });
  return static_cast<float>(sum / std::max(count, 1.0));
}

struct Mean {
  void add(double value, double precision) {
    sum += precision * value;
    weight += precision;
  }
  double value() const { return sum / weight; }

  double sum = 0;
  double weight = 0;
};

/// Each stamp's background holds the mean light of its neighbours, which masks and clipping have
/// since taken out of the stamp. The combined ring shows by how much, and is then dropped.
void level_plane(const Combination& all, const Stamps& stamps, const Covariance& spot,
                 std::size_t plane) {
  const Ruler ruler = Ruler::lateral(spot);
  const PerAxis middle = middle_of(all.shape);
  double radius = 0;
  for (std::size_t point = 0; point < stamps.count; ++point) {
    radius = std::max<double>(radius, stamps.plane(point, plane).radius);
  }
  const double inner = radius / Aperture::ring_width;
  const std::size_t area = all.shape[1] * all.shape[2];
  Mean ring;
  Mean rim;
  std::size_t i = plane * area;
  for_positions({{plane, 0, 0}, {1, all.shape[1], all.shape[2]}}, [&](const Index& at) {
    const double squared = ruler.squared(place_of(at), middle);
    if (squared > radius * radius) {
      ring.add(all.values[i], std::exchange(all.precisions[i], 0.0F));
    } else if (squared > inner * inner) {
      rim.add(all.values[i], all.precisions[i]);
    }
    ++i;
  });
  // A scrap of the ring would add more noise than it takes off.
  if (!(2 * ring.weight > rim.weight)) return;
  // Isolated points lie in the gaps of a crowd, where the sky is darker than in their rings.
  const bool dips = rim.weight > 0 &&
                    ring.value() - rim.value() > 2 * std::sqrt(1 / ring.weight + 1 / rim.weight);
  const auto level = static_cast<float>(dips ? rim.value() : ring.value());
  for (i = plane * area; i < (plane + 1) * area; ++i) all.values[i] -= level;
}

}  // namespace

Result<Combination> combine(const Stamps& stamps, const Covariance& spot, Scratch& scratch) {
  const Shape& shape = stamps.shape;
  Team& team = scratch.team();
  const std::size_t room = round_up(stamps.count, cache_line);
  Combination all{shape, nullptr, nullptr, nullptr, stamps.count};
  float* memory = nullptr;
  const Status status = scratch.carve([&](Arena& arena) {
    all.values = arena.take<float>(shape.size());
    all.precisions = arena.take<float>(shape.size());
    all.variances = arena.take<float>(shape.size());
    memory = arena.take<float>(team.size() * Votes::arrays * room);
  });
  if (!status) return status;
  const auto combine_region = [&](const Region& region) {
    const std::size_t rows = region.shape[1];
    team.run(region.shape[0] * rows, [&](std::size_t line, std::size_t worker) {
      Votes votes(memory + worker * Votes::arrays * room, room);
      const Index first = moved(moved(region.origin, 0, static_cast<std::ptrdiff_t>(line / rows)),
                                1, static_cast<std::ptrdiff_t>(line % rows));
      for_positions({first, {1, 1, region.shape[2]}},
                    [&](const Index& at) { votes.combine(stamps, at, all); });
    });
  };

  if (stamps.count > 2) {
    const Region core = box_around(middle_of(shape), in_pixels(1.5, spot), shape);
    combine_region(core);
    float* misfits = memory + room;
    team.run(stamps.count, [&](std::size_t point, std::size_t /*worker*/) {
      memory[point] = misfits[point] = misfit_of(stamps, point, core, all);
    });
    const float most = 4 * std::max(quantile(memory, stamps.count, 0.5), 1.0F);
    for (std::size_t point = 0; point < stamps.count; ++point) {
      if (misfits[point] <= most) continue;
      std::fill_n(stamps.stamp(point), shape.size(), NAN);
      --all.points;
    }
  }
  combine_region({{}, shape});
  team.run(shape[0], [&](std::size_t plane, std::size_t /*worker*/) {
    level_plane(all, stamps, spot, plane);
  });
  return all;
}

}  // namespace mlbpgd::detail
