#include "cli/axis.hpp"

#include <algorithm>
#include <cmath>

#include "cli/precisions.hpp"

namespace mlbpgd::cli {
namespace {

constexpr std::size_t slices_to_search = 9;
/// A lean must move the axis by so many detectors, and by so many times the scatter about it.
constexpr double least_swing = 1.25;
constexpr double swing_over_scatter = 8;

struct Sighting {
  double slice;
  double center;
};

double middle_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// Theil and Sen's line, which a few wrong sightings do not move.
Axis line_through(const std::vector<Sighting>& sightings, std::size_t slices) {
  const auto median_of = [&](auto measure) {
    std::vector<double> values(sightings.size());
    std::transform(sightings.begin(), sightings.end(), values.begin(), measure);
    return middle_of(values);
  };
  std::vector<double> slopes;
  for (const Sighting& a : sightings) {
    for (const Sighting& b : sightings) {
      if (a.slice < b.slice) slopes.push_back((b.center - a.center) / (b.slice - a.slice));
    }
  }
  if (sightings.size() >= 4) {
    const double slope = middle_of(slopes);
    const double first = median_of([&](const Sighting& s) { return s.center - slope * s.slice; });
    const double scatter =
        median_of([&](const Sighting& s) { return std::abs(s.center - first - slope * s.slice); });
    const double swing = std::abs(slope) * (sightings.back().slice - sightings.front().slice);
    if (swing > std::max(least_swing, swing_over_scatter * scatter)) {
      return {first, first + slope * static_cast<double>(slices - 1), slices};
    }
  }
  const double center = median_of([](const Sighting& s) { return s.center; });
  return {center, center, slices};
}

}  // namespace

double Axis::at(double slice) const {
  return slices > 1 ? first + (last - first) * slice / static_cast<double>(slices - 1) : middle();
}

template <class T>
Axis axis_of(Sinograms& sinograms, const ScanFlags& geometry) {
  if (!geometry.find_center) {
    const double first =
        geometry.center.value_or(static_cast<double>(sinograms.shape()[1] - 1) / 2);
    return {first, geometry.last_center.value_or(first), sinograms.slices()};
  }
  std::vector<Sighting> sightings;
  RawSinogram<T> raw;
  Status failure;
  for (const std::size_t slice : sinograms.spread(slices_to_search)) {
    sinograms.read(slice, raw);
    const Result<double> center = find_center<T>(sinograms.scan(), raw.line_integrals());
    if (center) sightings.push_back({static_cast<double>(slice), *center});
    if (!center) failure = center.status();
  }
  if (sightings.empty()) throw InputError(sinograms.path() + ": " + failure.message());
  return line_through(sightings, sinograms.slices());
}

#define INSTANTIATE(T) template Axis axis_of<T>(Sinograms&, const ScanFlags&);
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
