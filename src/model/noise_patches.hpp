// Samples the finest detail of an image: third differences along two axes, in small patches.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "core/arena.hpp"
#include "core/volume.hpp"
#include "model/measurements.hpp"

namespace mlbpgd::detail {

/// A number between −2 and 2, or NaN, in two bytes.
class Fraction {
 public:
  Fraction() = default;
  explicit Fraction(double value)
      : code_(std::abs(value) < 1.99 ? static_cast<std::int16_t>(value * unit) : none) {}
  double value() const { return code_ == none ? NAN : code_ / unit; }

 private:
  static constexpr double unit = 16384;
  static constexpr std::int16_t none = INT16_MIN;
  std::int16_t code_ = none;
};

struct NoisePatch {
  /// The pixels count here as they do in the variance.
  double level = 0;
  double least = 0;
  /// Of white noise that has this power in the finest detail.
  double variance = 0;
  /// Of neighbouring differences along each axis, as a share of their variance.
  std::array<Fraction, max_rank> covariance;
  /// 1 if the detail is spread over the patch as noise is; 0 if it is that of a few pixels.
  Fraction evenness;
};

/// Moves the patches with any evenness to the front, and returns their end.
NoisePatch* gather_even(NoisePatch* first, NoisePatch* end);
/// As std::nth_element, by the variance for each unit of light above `offset`.
void rank_by_gain(NoisePatch* first, NoisePatch* nth, NoisePatch* end, double offset);

/// The patches lie evenly from edge to edge. So they are the same however the data is divided or
/// mirrored, and a crop hardly moves them. Shapes and views are volumes.
class NoisePatches {
 public:
  explicit NoisePatches(const Shape& data);
  void carve_scratch(Arena& arena) { patches_ = arena.take<NoisePatch>(counts_.size()); }

  /// The pixels that are compared lie `steps` apart. With `zeros_are_gaps`, values of exactly 0
  /// count as masked.
  void reset(const Index& steps, bool zeros_are_gaps);
  /// Reads the patches whose middle lies in `core`, a region of the data, from a frame that holds
  /// that region at `inset`.
  template <class T>
  void add(const Measurements<T>& frame, const Index& inset, const Region& core);
  /// Ends the reading, and keeps the patches that have detail and a level above `floor`.
  void finish(double floor);

  NoisePatch* begin() const { return patches_; }
  NoisePatch* end() const { return patches_ + kept_; }
  std::size_t size() const { return kept_; }
  double mean_level() const;

  const Index& steps() const { return steps_; }
  bool zeros_are_gaps() const { return zeros_are_gaps_; }
  /// Whether differences are taken along an axis, and whether they can be at such a step.
  bool runs_along(std::size_t axis) const { return lengths_[axis] > 1; }
  bool fits(std::size_t axis, std::size_t step) const { return extent(axis, step) <= data_[axis]; }

  struct Tally {
    /// Patches that gaps left under half of their differences.
    std::uint16_t thin = 0;
    /// Of the others: those with detail, and those that are blank, clipped or without a photon.
    std::uint16_t varied = 0;
    std::uint16_t constant = 0;
    bool has_fractions = false;
  };
  const Tally& tally() const { return tally_; }

 private:
  std::size_t extent(std::size_t axis, std::size_t step) const;
  std::size_t origin(std::size_t axis, std::size_t index) const;
  template <class T>
  NoisePatch read(const Measurements<T>& frame, const Index& at, const double* shares);

  Shape data_;
  /// The two axes along which differences are taken, and the third.
  std::array<std::uint8_t, max_rank> axes_{2, 1, 0};
  /// Differences in a patch along each axis.
  std::array<std::uint8_t, max_rank> lengths_{1, 1, 1};
  bool zeros_are_gaps_ = false;
  Shape counts_{1, 1, 1};
  Index steps_{1, 1, 1};
  NoisePatch* patches_ = nullptr;
  std::size_t kept_ = 0;
  Tally tally_;
};

}  // namespace mlbpgd::detail
