// Loads a sinogram, measures its noise, mends its detectors' faults, and finds the weight that
// suits it.
#pragma once

#include <array>

#include "mlbpgd/tomography.hpp"
#include "model/noise.hpp"
#include "tomography/calibration/stripes.hpp"

namespace mlbpgd::detail {

struct ScanFacts {
  SinogramFacts rays;
  RayNoise noise;
  /// The deviation of a typical ray.
  double deviation = 0;
  /// The weight of the total variation beside ½‖Ax − b‖² that matches Summary::smoothing.
  double variation_weight = 0;
  /// Larger line integrals had too few counts to be believed in full.
  double starved = HUGE_VAL;
  /// The median of the rays that cross the object, and whether such a ray had few counts.
  double typical = 0;
  bool few_counts = false;
};

/// What looked suspicious, a line for each finding.
class ScanWarnings {
 public:
  explicit ScanWarnings(const View<const double>& angles);

  /// Forgets the findings of the last solve.
  void begin();
  void add(const SinogramFacts& facts, Loss loss);
  /// Unless it is there already.
  void add(const char* finding);
  void add_truncation();
  const char* text() const { return text_.data(); }

 private:
  const char* of_angles_;
  std::array<char, 512> text_{};
};

template <class T>
class ScanExaminer {
 public:
  /// `plain` keeps every usable ray as it is. The options must outlive this.
  ScanExaminer(const Tomography<T>& problem, const Options& options, bool plain);
  /// Nothing in it outlasts examine().
  void carve_scratch(Arena& arena);

  /// Row i of the sinogram comes from row order[i] of the data. Fills in the summary's counts,
  /// noise and weight, and `ring_weights` as StripeFilter::remove() does.
  Result<ScanFacts> examine(View<const T> data, View<const std::uint8_t> mask,
                            const std::size_t* order, const Sinogram<T>& sinogram, T* ring_weights,
                            Summary& summary);

 private:
  RayNoise measure_noise(const Sinogram<T>& sinogram, const SinogramFacts& rays);
  void settle_weight(const Sinogram<T>& sinogram, ScanFacts& facts, Summary& summary) const;

  const Options& options_;
  Shape shape_;
  Loss loss_;
  double level_;
  bool plain_;
  bool keeps_dropouts_;
  bool repairs_;
  bool from_counts_;
  NoiseMeter meter_;
  SpikeFilter<T> spikes_;
  StripeFilter<T> stripes_;
};

}  // namespace mlbpgd::detail
