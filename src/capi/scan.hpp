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
  c.center = c.last_center = c.hardening = NAN;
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

template <class T>
Tomography<T> tomography_of(const mlbpgd_tomography& c, Reader& reader) {
  static_assert(static_cast<int>(Loss::squares) == MLBPGD_LOSS_SQUARES);
  static_assert(static_cast<int>(ScanMethod::multilevel) == MLBPGD_SCAN_MULTILEVEL);
  Tomography<T> problem(
      c.slices > 0 ? Shape{c.slices, c.shape[0], c.shape[1]} : shape_of(2, c.shape),
      scan_of(c, reader));
  problem.loss = reader.choice("loss", c.loss, Loss::squares);
  problem.lower = c.lower;
  problem.upper = c.upper;
  problem.mask = reader.view<const std::uint8_t>("mask", &c.mask);
  problem.method = reader.choice("method", c.method, ScanMethod::multilevel);
  problem.firm_bounds = c.firm_bounds != 0;
  problem.from_counts = c.from_counts != 0;
  problem.level = c.level;
  problem.last_center = unless_nan(c.last_center);
  problem.hardening = unless_nan(c.hardening);
  if (c.correct / MLBPGD_CORRECT_METAL > 1)
    reader.refuse("%zu is not a sum of corrections", c.correct);
  problem.correct = {(c.correct & MLBPGD_CORRECT_JITTER) != 0,
                     (c.correct & MLBPGD_CORRECT_HARDENING) != 0,
                     (c.correct & MLBPGD_CORRECT_METAL) != 0};
  return problem;
}

}  // namespace mlbpgd::capi
