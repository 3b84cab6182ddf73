// What corrections are fitted with: a quick image of a trial sinogram, and its projection.
#pragma once

#include "operators/linear_operator.hpp"
#include "tomography/filtered/back_projection.hpp"
#include "tomography/filtered/ray_trust.hpp"

namespace mlbpgd::detail {

/// For one slice.
template <class T>
class Sketch {
 public:
  /// Back-projects `trial` into `image`, after bridging its gaps. It spoils the slice's RayTrust.
  void draw();
  /// Sets `model` to the means of `image` over 3 × 3 pixels.
  void smooth() const;
  /// Sets `projected` to the projection of `model`.
  void project();

  /// Of the values of `model` below `limit`, the one that halves their positive mass, and their
  /// share of all such mass.
  struct Material {
    double density;
    double share;
  };
  Material main_material(double limit) const;

  std::size_t pixels() const { return trial.grid.rows * trial.grid.columns; }
  std::size_t rays() const { return trial.views.count * trial.grid.detectors; }

  std::size_t slice;
  Sinogram<T> trial;
  Sinogram<T> projected;
  T* image;
  T* model;
  Surroundings around;
  BackProjection<T>& back_projection;
  RayTrust<T>& trust;
  LinearOperator<T>& op;
  double& work;
};

}  // namespace mlbpgd::detail
