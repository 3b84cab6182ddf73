// What a model does to a point of the unknown. The penalty and the levels are chosen from it.
#pragma once

#include <array>

#include "core/volume.hpp"

namespace mlbpgd::detail {

/// Axes are those of a volume, and lengths are in the unknown's pixels.
struct Spread {
  // As in Psf, for the whole model.
  PerAxis widths{};
  double energy = 1;
  double haze = 1;
  std::array<int, max_rank> halvings{};
  /// Between neighbouring outputs.
  PerAxis pitch{1, 1, 1};
  /// The factor by which numbers and bins scale the light. Arrays count as 1.
  double brightness = 1;

  /// The outputs are rays, so their last axis runs along both of the image's.
  bool projected = false;
  /// The outputs are those of several views.
  bool joined = false;
  /// The outputs begin with a blurred copy of the unknown.
  bool shows_image = true;
  /// All pixels are seen equally well.
  bool even = true;
  /// It has parts that can only be measured: a user's operator, or negative weights.
  bool opaque = false;
  bool has_backgrounds = false;
  /// An array masks measurements, or weighs or adds to them one by one.
  bool has_gaps = false;
  bool has_pattern = false;

  bool compact() const { return haze < 4; }

  /// Blurs it further, by a kernel whose lengths are in outputs.
  void blur_by(const Spread& kernel);
  /// Adds the light of another view.
  void merge(const Spread& view);
};

/// The pixels that a Gaussian of these widths fills: one over its energy.
double footprint(const PerAxis& widths);
/// The width of the Gaussian whose neighbouring taps overlap by this share of its energy.
double width_for_overlap(double overlap);

}  // namespace mlbpgd::detail
