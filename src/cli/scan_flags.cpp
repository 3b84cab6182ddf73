#include "cli/scan_flags.hpp"

#include <algorithm>
#include <cmath>

#include "cli/console.hpp"
#include "cli/values.hpp"
#include "io/table/table.hpp"

namespace mlbpgd::cli {

double to_radians(double degrees) { return degrees * (M_PI / 180); }

void ScanFlags::refuse_cone_flags() const {
  if (center_row || tilt) throw UsageError("--center-row and --tilt need --cone");
  if (size.size() > 2) throw UsageError("--size takes a count of slices only with --cone");
}

Scan ScanFlags::scan(const std::vector<double>& angles, std::size_t detectors) const {
  Scan scan({angles.data(), {angles.size()}}, detectors);
  scan.detector_spacing = detector_spacing;
  scan.pixel_size = pixel_size;
  scan.center = center;
  scan.fan = fan;
  return scan;
}

Shape ScanFlags::image_shape(const Scan& scan) const {
  if (size.empty()) return field_of_view(scan);
  return {static_cast<std::size_t>(size.front()), static_cast<std::size_t>(size.back())};
}

std::vector<double> ScanFlags::listed_angles(std::vector<std::string>& warnings) const {
  if (arc && radians) {
    warnings.emplace_back("--arc is always in degrees; --radians applies to listed angles only");
  }
  if (angles_file.empty()) return {};
  io::Table table = io::read_table(angles_file, io::TableKind::list);
  warnings.insert(warnings.end(), table.warnings.begin(), table.warnings.end());
  if (!radians) {
    std::transform(table.values.begin(), table.values.end(), table.values.begin(), to_radians);
  }
  return table.values;
}

std::vector<double> ScanFlags::arc_angles(std::size_t views) const {
  if (views > most_views)
    throw InputError(format("the scan has %zu views; the most is %d", views, most_views));
  std::vector<double> angles(views);
  for (std::size_t view = 0; view < views; ++view) {
    angles[view] = to_radians(arc.value() * static_cast<double>(view) / static_cast<double>(views));
  }
  return angles;
}

FlagGroup scan_flags(ScanFlags& flags) {
  const auto parse_arc = [](const std::string& text) {
    const double arc = parse_number(text);
    if (arc == 0) throw UsageError("expected an arc other than 0");
    return arc;
  };
  const auto set_center = [&flags](const std::string& text) {
    const std::vector<std::string> ends = split(text, ':');
    flags.center = auto_or(parse_number)(ends.size() == 2 ? ends[0] : text);
    flags.last_center = ends.size() == 2 ? std::optional(parse_number(ends[1])) : std::nullopt;
    flags.find_center = !flags.center;
  };
  const auto parse_fan = [](const std::string& text) {
    const std::vector<double> distances = list_of(parse_non_negative, 2, 2)(text);
    if (distances[0] == 0) throw UsageError("the source cannot be at the origin");
    return FanBeam{distances[0], distances[1]};
  };
  const auto set_cone = [&flags, parse_fan](const std::string& text) {
    if (flags.fan) throw UsageError("give --fan or --cone, not both");
    flags.fan = parse_fan(text);
    flags.cone = true;
  };
  const auto parse_tilt = [](const std::string& text) { return to_radians(parse_number(text)); };
  return {
      "Geometry",
      {
          {"--angles", "FILE", "One angle for each view, in degrees: text or NPY",
           store(flags.angles_file)},
          {"--arc", "DEGREES", "Or even steps from 0, leaving out the end point",
           store(flags.arc, parse_arc)},
          {"--radians", "", "The listed angles are in radians", turn_on(flags.radians)},
          {"--size", "N|[SLICES,]ROWS,COLS", "Of the image; default: the field of view",
           store(flags.size, list_of(parse_count, 1, 3))},
          {"--center", "auto|INDEX[:LAST]",
           "The detector on the axis, in the first slice and the last; default: the middle",
           set_center},
          {"--fan", "SOURCE_ORIGIN,ORIGIN_DETECTOR", "A fan beam with a flat detector",
           store(flags.fan, parse_fan)},
          {"--cone", "SOURCE_ORIGIN,ORIGIN_DETECTOR", "Or a cone beam with a flat panel", set_cone},
          {"--center-row", "INDEX", "The panel's row in the orbit's plane; default: the middle",
           store(flags.center_row, parse_number)},
          {"--tilt", "DEGREES", "Of the panel, in its plane; --center auto finds it too",
           store(flags.tilt, parse_tilt)},
          {"--detector-spacing", "S", "Measured on the detector; default 1",
           store(flags.detector_spacing, parse_positive)},
          {"--pixel-size", "P", "In the same unit; default 1",
           store(flags.pixel_size, parse_positive)},
      }};
}

}  // namespace mlbpgd::cli
