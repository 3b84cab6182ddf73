// A cone-beam scan as the C interface describes it.
#pragma once

#include "capi/convert.hpp"
#include "mlbpgd/c/cone.h"
#include "mlbpgd/cone.hpp"

namespace mlbpgd::capi {

inline ConeScan cone_scan_of(const mlbpgd_cone& c, Reader& reader) {
  ConeScan cone(Scan(reader.view<const double>("angle list", &c.angles), c.detectors), c.rows);
  cone.scan.detector_spacing = c.detector_spacing;
  cone.scan.pixel_size = c.pixel_size;
  cone.scan.center = unless_nan(c.center);
  cone.scan.fan = FanBeam{c.source_origin, c.origin_detector};
  cone.center_row = unless_nan(c.center_row);
  cone.tilt = c.tilt;
  return cone;
}

template <class T>
ConeTomography<T> cone_tomography_of(const mlbpgd_cone& c, Reader& reader) {
  ConeTomography<T> problem(shape_of(max_rank, c.shape), cone_scan_of(c, reader));
  problem.lower = c.lower;
  problem.upper = c.upper;
  problem.firm_bounds = c.firm_bounds != 0;
  problem.from_counts = c.from_counts != 0;
  problem.method = reader.choice("method", c.method, ScanMethod::multilevel);
  problem.level = c.level;
  problem.first_slice = c.first_slice;
  problem.slice_count = c.slice_count;
  return problem;
}

}  // namespace mlbpgd::capi
