// Checks a caller's Scan, and turns it into the projector's terms.
#pragma once

#include <cstddef>

#include "mlbpgd/scan.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail {

inline constexpr double pi = 3.14159265358979323846;

Status check_scan(const Scan& scan);
/// Also refuses an image that the scan cannot project.
Status check_scan(const Scan& scan, const Shape& image);

/// Refuses another shape than {views, detectors}, and says so if the transpose would fit.
Status check_sinogram(const void* data, const Shape& shape, std::size_t views,
                      std::size_t detectors);

/// Angles that seem to be in the wrong unit; else "".
const char* angle_warning(const View<const double>& angles);

/// Whether the views go all the way round, but for a few steps.
bool is_whole_turn(const View<const double>& angles);

ScanGrid grid_of(const Scan& scan, const Shape& image);

/// The angle brought into [0, period).
double wrapped(double angle, double period);

/// Lists the views by their angle within the period.
void sort_views(const View<const double>& angles, double period, std::size_t* order);

}  // namespace mlbpgd::detail
