// Takes an examined sinogram to its filtered back-projection, by way of the repairs and corrections
// that need all its rays or an image.
#pragma once

#include "tomography/corrections/dense_parts.hpp"
#include "tomography/slab.hpp"
#include "tomography/slab_operator.hpp"

namespace mlbpgd::detail {

template <class T>
class Drafter {
 public:
  /// Whether FFTs are long enough for a problem that has passed its checks.
  static bool serves(const Tomography<T>& problem);

  /// The slab must outlive it.
  Drafter(const Tomography<T>& problem, const Options& options, const Slab<T>& slab, Team& team,
          Arena& arena);
  /// Takes what draw() needs, and returns where the part of it begins that `op` may share.
  std::size_t carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare() { return back_projection_.prepare(); }

  /// Leaves the slice's sinogram corrected and without gaps, and its rays assessed in `trust`.
  /// Returns its work.
  double draw(std::size_t slice, T* image, ScanWarnings& warnings);
  /// Lays the dense parts that draw() has found over a slice.
  void overlay(std::size_t slice, const View<T>& image, const FeasibleSet<T>& bounds) const;

  /// Whether draw() may use `op`, whose scratch the plan carves.
  bool projects() const { return dense_room_ > 0 || correct_.jitter || correct_.hardening; }

  RayTrust<T> trust;
  SlabOperator<T> op;

 private:
  void survey(SliceState& state, const Sinogram<T>& sinogram, Surroundings& around,
              ScanWarnings& warnings) const;
  void correct(SliceState& state, const Sinogram<T>& sinogram, Sketch<T>& sketch) const;
  /// Masks their shadows. False if there are none.
  bool set_dense_parts_aside(SliceState& state, const Sinogram<T>& sinogram, Sketch<T>& sketch);
  void back_project(const SliceState& state, const Sinogram<T>& sinogram, Sketch<T>& sketch);

  const Slab<T>& slab_;
  bool repairs_;
  bool may_be_signed_;
  Corrections correct_;
  std::optional<double> hardening_;
  BackProjection<T> back_projection_;
  /// For each slice.
  std::size_t dense_room_;
  DensePixel<T>* dense_;
  /// One number for each detector or each view.
  double* numbers_ = nullptr;
  T* trial_ = nullptr;
  T* projected_ = nullptr;
  T* model_ = nullptr;
};

}  // namespace mlbpgd::detail
