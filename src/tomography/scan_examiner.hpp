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
  /// Larger ones are far above those of the object at large.
  double dense = HUGE_VAL;
};

/// What looked suspicious, a line for each finding.
class ScanWarnings {
 public:
  explicit ScanWarnings(const View<const double>& angles);

  /// Forgets the findings in the last sinogram.
  void begin(const SinogramFacts& facts, Loss loss);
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
  ScanExaminer(const Tomography<T>& problem, const Options& options, bool plain, Arena& arena);
  /// Nothing in it outlasts examine().
  void carve_scratch(Arena& arena);

  /// Row i of the sinogram comes from row order[i] of the data. Fills in the summary's counts,
  /// noise and weight.
  Result<ScanFacts> examine(View<const T> data, const std::size_t* order,
                            const Sinogram<T>& sinogram, Summary& summary);

  /// As from StripeFilter::remove(), if examine() took off stripes.
  const T* ring_weights() const { return ring_weights_; }

 private:
  RayNoise measure_noise(const Sinogram<T>& sinogram, const SinogramFacts& rays);
  void settle_weight(const Sinogram<T>& sinogram, ScanFacts& facts, Summary& summary) const;

  const Options& options_;
  Shape shape_;
  Loss loss_;
  View<const std::uint8_t> mask_;
  double level_;
  bool plain_;
  bool keeps_dropouts_;
  bool repairs_;
  bool from_counts_;
  T* ring_weights_;
  NoiseMeter meter_;
  SpikeFilter<T> spikes_;
  StripeFilter<T> stripes_;
};

}  // namespace mlbpgd::detail
