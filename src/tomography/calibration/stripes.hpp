// Offsets of single detectors, which show as stripes in a sinogram and as rings in the image.
//
// Averaged over the views, an object is smooth, but for what is centred on the axis. So the fine
// detail of that profile is stripes if both halves of the scan share it, and it is not mirrored
// about the axis as a tube's would be.
#pragma once

#include <array>

#include "tomography/calibration/spikes.hpp"
#include "tomography/calibration/trend.hpp"

namespace mlbpgd::detail {

template <class T>
class StripeFilter {
 public:
  void carve_scratch(std::size_t detectors, Arena& arena);

  /// The deviation of the offsets; 0 if the detectors do not differ in general. `deviation` is a
  /// typical ray's.
  double measure(const Sinogram<T>& sinogram, const RayNoise& noise, double deviation);
  /// After measure(). Returns the root mean square of what it took off. If that is not 0, it gives
  /// each detector the weight that its mean over the views still deserves, from 0 to 1.
  double remove(const Sinogram<T>& sinogram, const SpikeFilter<T>& spikes, T* ring_weights);

 private:
  /// The differences along a row, in steps_. A masked ray repeats the one before it.
  void take_steps(const T* row);
  /// Moves typical_ and spread_ towards the robust mean and spread over a range of views.
  void refine_steps(const Sinogram<T>& sinogram, std::size_t first, std::size_t end,
                    std::size_t stride);
  void find_profile(const Sinogram<T>& sinogram, std::size_t first, std::size_t end,
                    double* profile);
  /// The deviation of white noise with as much fine detail, from its median. If the detail must be
  /// `everywhere`, also from its lowest octile.
  double roughness(FunctionRef<double(std::size_t)> profile, std::size_t begin, std::size_t end,
                   bool everywhere = false) const;
  void weigh_rings(const double* trend, std::size_t views, T* weights) const;
  /// Whether a detector stands out by itself.
  bool is_lone_stripe(std::size_t detector, double center) const;

  std::size_t size_ = 0;
  T* steps_ = nullptr;
  /// Each difference's typical value over the views, and its spread.
  T* typical_ = nullptr;
  T* spread_ = nullptr;
  T* first_spread_ = nullptr;
  double deviation_ = 0;
  std::array<T*, 2> sums_{};
  /// The mean of the two halves' profiles, and half their difference.
  double* common_ = nullptr;
  double* discord_ = nullptr;
  double* sorted_ = nullptr;
  bool* trusted_ = nullptr;
  Trend trend_;
  /// The roughness of the common profile, and the share of its square that is stripes.
  double scale_ = 0;
  double share_ = 0;
};

}  // namespace mlbpgd::detail
