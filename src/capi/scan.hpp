// A scan as the C interface describes it, for tomography and for designs.
#pragma once

#include "capi/convert.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::capi {

inline mlbpgd_tomography tomography_defaults() {
  const Tomography<float> problem({}, Scan({}, 0));
  mlbpgd_tomography c{};
  c.type = MLBPGD_FLOAT;
  c.loss = static_cast<int>(problem.loss);
  c.center = NAN;
  c.lower = problem.lower;
  c.upper = problem.upper;
  c.detector_spacing = problem.scan.detector_spacing;
  c.pixel_size = problem.scan.pixel_size;
  return c;
}

inline Scan scan_of(const mlbpgd_tomography& c, Reader& reader) {
  Scan scan(reader.view<const double>("angle list", &c.angles), c.detectors);
  scan.detector_spacing = c.detector_spacing;
  scan.pixel_size = c.pixel_size;
  scan.center = unless_nan(c.center);
  if (c.source_origin != 0 || c.origin_detector != 0) {
    scan.fan = FanBeam{c.source_origin, c.origin_detector};
  }
  return scan;
}

}  // namespace mlbpgd::capi
