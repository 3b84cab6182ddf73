// Detectors that stand out from their neighbours in many views, or never vary, and so are dead.
#pragma once

#include "core/arena.hpp"
#include "tomography/calibration/ray_noise.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

template <class T>
class SpikeFilter {
 public:
  void carve_scratch(std::size_t detectors, Arena& arena);

  /// Masks them, and returns their count. `unevenness` is how much sound rays differ, besides by
  /// noise.
  std::size_t run(const Sinogram<T>& sinogram, const RayNoise& noise, double unevenness);

  bool is_dead(std::size_t detector) const { return dead_[detector]; }

 private:
  /// Adds to spikes_ the rays of a view that stand out by more than noise can explain.
  void count_spikes(const T* row, std::size_t size, const RayNoise& noise, double unevenness) const;
  void find_dead(const Sinogram<T>& sinogram, const RayNoise& noise);

  /// For each detector: the views in which it stands out, and its summed change from view to view.
  T* spikes_ = nullptr;
  T* changes_ = nullptr;
  double* mean_view_ = nullptr;
  bool* dead_ = nullptr;
};

}  // namespace mlbpgd::detail
