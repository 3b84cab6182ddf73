// The forward model of tomography on its own: line integrals of an image, and their transpose.
#pragma once

#include <cstddef>
#include <memory>

#include "mlbpgd/export.h"
#include "mlbpgd/options.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// The matrix A of Joseph's method for a scan of an image of {rows, columns}. T is float or double.
template <class T>
struct Projection {
  Projection(const Shape& image_shape, const Scan& geometry) : shape(image_shape), scan(geometry) {}

  Shape shape;
  Scan scan;
};

namespace detail {

template <class T>
class ProjectorPlan {
 public:
  virtual Status forward(View<const T> image, View<T> sinogram) = 0;
  virtual Status adjoint(View<const T> sinogram, View<T> image) = 0;
  virtual const char* warning() const = 0;
  virtual void release() = 0;

 protected:
  ~ProjectorPlan() = default;
};

}  // namespace detail

/// Applies A and Aᵀ without allocating. Input and output must not overlap. Movable, not copyable;
/// it serves one thread at a time.
template <class T>
class Projector {
 public:
  explicit Projector(detail::ProjectorPlan<T>* plan) : plan_(plan) {}

  /// `sinogram` is {views, detectors}.
  Status forward(View<const T> image, View<T> sinogram) { return plan_->forward(image, sinogram); }
  /// The exact transpose of forward(): a back projection without a filter.
  Status adjoint(View<const T> sinogram, View<T> image) { return plan_->adjoint(sinogram, image); }

  /// What looked suspicious in the scan, such as angles that seem to be degrees; else "".
  const char* warning() const { return plan_->warning(); }

 private:
  struct Release {
    void operator()(detail::ProjectorPlan<T>* plan) const { plan->release(); }
  };
  std::unique_ptr<detail::ProjectorPlan<T>, Release> plan_;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const Projection<T>& problem, const Options& options = {});

/// Of the options, only `threads` and `memory_budget` apply.
template <class T>
MLBPGD_API Result<Projector<T>> plan(const Projection<T>& problem, const Options& options = {},
                                     Workspace workspace = {});

}  // namespace mlbpgd
