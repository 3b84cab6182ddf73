#include "tomography/calibration/surroundings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t least_detectors = 16;
constexpr std::size_t views_to_sample = 192;
/// Groups of neighbouring views, whose differences give the error of a mean over all.
constexpr std::size_t groups = 8;

// Shares of the detector.
constexpr double rim_share = 0.04;
constexpr double flank_share = 0.15;
constexpr double box_share = 1.0 / 32;

constexpr double significance = 4;
constexpr double farthest_reach = 20;
/// A dip is plain if it holds this share of the views' mass, or is this share of the level of their
/// ends.
constexpr double plain_dip_mass = 0.08;
constexpr double plain_dip_depth = 0.02;
/// Of a view's range, between its two ends.
constexpr double plain_gap = 0.08;
constexpr double plain_drift = 0.01;

std::size_t part_of(std::size_t size, double share, std::size_t least) {
  return std::max(static_cast<std::size_t>(share * static_cast<double>(size)), least);
}

/// The straight line through the `count` values at one end of a row.
struct End {
  double mean = 0;
  /// For each detector outwards, and its standard error for unit noise.
  double slope = 0;
  double error = 0;

  template <class T>
  End(const T* row, std::size_t size, std::size_t side, std::size_t count) {
    double squares = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double value = row[side == 0 ? i : size - 1 - i];
      const double outwards = static_cast<double>(count - 1) / 2 - static_cast<double>(i);
      mean += value / static_cast<double>(count);
      slope += value * outwards;
      squares += outwards * outwards;
    }
    slope /= squares;
    error = 1 / std::sqrt(squares);
  }
};

/// The object may pass over one end.
template <class T>
double air_level(const T* row, std::size_t size) {
  const std::size_t rim = part_of(size, rim_share, 3);
  return std::min(End(row, size, 0, rim).mean, End(row, size, 1, rim).mean);
}

template <class T>
class Surveyor {
 public:
  Surveyor(const Sinogram<T>& sinogram, const RayNoise& noise, double* profile)
      : sinogram_(sinogram),
        noise_(noise),
        profile_(profile),
        size_(sinogram.grid.detectors),
        rim_(part_of(size_, rim_share, 3)),
        box_(part_of(size_, box_share, 2)),
        stride_(ceil_div(sinogram.views.count, views_to_sample)),
        count_(ceil_div(sinogram.views.count, stride_)) {
    std::fill_n(profile, size_, 0.0);
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t k = 0; k < size_; ++k) profile[k] += row(i)[k] / static_cast<double>(count_);
    }
  }

  /// A disc about the axis with the level and the slope of the views' flank.
  double reach(std::size_t side) const {
    const std::size_t flank = part_of(size_, flank_share, 4);
    const End line(profile_, size_, side, flank);
    const double center = sinogram_.grid.center;
    const double edge = side == 0 ? center : static_cast<double>(size_ - 1) - center;
    const double middle = edge - static_cast<double>(flank - 1) / 2;
    const double error = line.error * mean_deviation(line.mean);
    const double scatter =
        mean_and_error([&](const T* values) { return End(values, size_, side, flank).slope; })[1];
    if (!(middle > 0 && line.mean > 0 && -line.slope > std::max(significance * error, 2 * scatter)))
      return 0;
    // The flank may hold the object's end and then air. If so the rim is surely flatter.
    const auto [rim_slope, rim_error] =
        mean_and_error([&](const T* values) { return End(values, size_, side, rim_).slope; });
    const double share = std::min(((2 * rim_error - rim_slope) / -line.slope - 0.4) / 0.4, 1.0);
    if (!(share > 0)) return 0;
    const double reach = std::sqrt(middle * (middle + line.mean / (-line.slope * share))) / edge;
    return reach > farthest_reach ? 0 : std::max(reach, 1.02);
  }

  void find_dips(Surroundings& found) const {
    std::array<double, 2> masses{};
    for (std::size_t i = 0; i < count_; ++i) {
      for_boxes(row(i), found.reach, noise_.deviation(0),
                [&](double height) { masses[height < 0 ? 0 : 1] += std::abs(height); });
    }
    double lowest = 0;
    for_boxes(profile_, found.reach, mean_deviation(0),
              [&](double height) { lowest = std::min(lowest, height); });
    found.dips = masses[0] > plain_dip_mass * masses[1];
    found.walled = -lowest > plain_dip_depth * std::abs(air_level(profile_, size_));
  }

  bool has_uneven_ends() const {
    if (2 * sinogram_.grid.room() > static_cast<double>(size_)) return false;
    // With the axis far from the middle, one end is meant to lie within the object.
    const double place = sinogram_.grid.center / static_cast<double>(size_);
    std::size_t uneven = 0;
    for (std::size_t i = 0; i < count_ && std::abs(place - 0.5) < 1.0 / 6; ++i) {
      const auto [least, most] = std::minmax_element(row(i), row(i) + size_);
      const double gap = std::abs(end_level(row(i), 0, noise_.deviation(*least)) -
                                  end_level(row(i), 1, noise_.deviation(*least)));
      uneven += gap > plain_gap * (*most - *least) + noise_.deviation(*least) ? 1 : 0;
    }
    return 3 * uneven > count_;
  }

  double drift() const {
    double farthest = 0;
    for (const double level :
         group_means([&](const T* values) { return air_level(values, size_); })) {
      farthest = std::max(farthest, std::abs(level));
    }
    const double height = *std::max_element(profile_, profile_ + size_);
    return farthest > std::max(plain_drift * height,
                               2 * noise_.deviation(0) / std::sqrt(static_cast<double>(rim_)))
               ? farthest
               : 0;
  }

 private:
  const T* row(std::size_t sample) const { return sinogram_.row(sample * stride_); }
  double mean_deviation(double level) const {
    return noise_.deviation(level) / std::sqrt(static_cast<double>(count_));
  }

  /// The rim's mean, unless the object ends within the rim.
  template <class Value>
  double end_level(const Value* values, std::size_t side, double deviation) const {
    return std::min(End(values, size_, side, rim_).mean,
                    values[side == 0 ? 0 : size_ - 1] + significance * deviation);
  }

  template <class Measure>
  std::array<double, groups> group_means(Measure measure) const {
    std::array<double, groups> means{};
    for (std::size_t group = 0; group < groups; ++group) {
      const std::size_t first = group * count_ / groups;
      const std::size_t end = std::max((group + 1) * count_ / groups, first + 1);
      for (std::size_t i = first; i < end; ++i)
        means[group] += measure(row(i)) / static_cast<double>(end - first);
    }
    return means;
  }

  template <class Measure>
  std::array<double, 2> mean_and_error(Measure measure) const {
    const std::array<double, groups> means = group_means(measure);
    const double mean = std::accumulate(means.begin(), means.end(), 0.0) / groups;
    double squares = 0;
    for (const double value : means) squares += (value - mean) * (value - mean);
    return {mean, std::sqrt(squares / (groups * (groups - 1)))};
  }

  /// visit(height) for the means of short boxes above the level of air, less what noise can
  /// explain.
  template <class Value, class Visit>
  void for_boxes(const Value* values, const std::array<double, 2>& reach, double deviation,
                 Visit visit) const {
    const auto air = [&](std::size_t side) {
      return reach[side] > 0 ? 0 : end_level(values, side, deviation);
    };
    const double level = std::min(air(0), air(1));
    const double noise = significance * deviation / std::sqrt(static_cast<double>(box_));
    for (std::size_t k = 0; k + box_ <= size_; k += box_) {
      const double height =
          std::accumulate(values + k, values + k + box_, 0.0) / static_cast<double>(box_) - level;
      visit(height - std::clamp(height, -noise, noise));
    }
  }

  const Sinogram<T>& sinogram_;
  const RayNoise& noise_;
  const double* profile_;
  std::size_t size_;
  std::size_t rim_;
  std::size_t box_;
  std::size_t stride_;
  std::size_t count_;
};

}  // namespace

template <class T>
Surroundings survey_surroundings(const Sinogram<T>& sinogram, const RayNoise& noise,
                                 double* profile) {
  if (sinogram.grid.detectors < least_detectors) return {};
  const Surveyor<T> surveyor(sinogram, noise, profile);
  Surroundings found{{surveyor.reach(0), surveyor.reach(1)}, surveyor.drift()};
  surveyor.find_dips(found);
  found.uneven = surveyor.has_uneven_ends();
  return found;
}

template <class T>
void remove_drift(const Sinogram<T>& sinogram) {
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    T* row = sinogram.row(view);
    const auto level = static_cast<T>(air_level(row, sinogram.grid.detectors));
    for (std::size_t k = 0; k < sinogram.grid.detectors; ++k) row[k] -= level;
  }
}

template <class T>
bool is_plainly_signed(const View<const T>& image, double radius) {
  constexpr std::size_t box = 4;
  const Shape& shape = image.shape();
  const std::size_t pitch = std::max(box, std::min(shape[0], shape[1]) / 64);
  std::array<double, 2> squares{};
  for (std::size_t row = 0; row + box <= shape[0]; row += pitch) {
    for (std::size_t column = 0; column + box <= shape[1]; column += pitch) {
      const auto from_middle = [&](std::size_t first, std::size_t axis) {
        return static_cast<double>(2 * first + box) / 2 - static_cast<double>(shape[axis]) / 2;
      };
      if (std::hypot(from_middle(row, 0), from_middle(column, 1)) > radius) continue;
      double sum = 0;
      for (std::size_t i = 0; i < box * box; ++i) sum += image(row + i / box, column + i % box);
      squares[sum < 0 ? 0 : 1] += sum * sum;
    }
  }
  return squares[0] > plain_dip_mass * squares[1];
}

#define INSTANTIATE(T)                                                                     \
  template Surroundings survey_surroundings(const Sinogram<T>&, const RayNoise&, double*); \
  template void remove_drift(const Sinogram<T>&);                                          \
  template bool is_plainly_signed(const View<const T>&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
