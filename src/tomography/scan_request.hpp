// What both plans of a scan take from the caller.
#pragma once

#include "core/failure.hpp"
#include "mlbpgd/tomography.hpp"
#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

template <class T>
FeasibleSet<T> domain_of(const Tomography<T>& problem) {
  FeasibleSet<T> set;
  set.lower.constant = static_cast<T>(problem.lower);
  set.upper.constant = static_cast<T>(problem.upper);
  return set;
}

/// Checks all but the sinogram.
template <class T>
Status check_scan_request(const Request<T>& request, const Shape& image) {
  if (request.read || request.write) {
    return failure(Error::invalid_argument, "a scan cannot be solved in tiles");
  }
  const Status status = check_view("image", request.result, image);
  return status && !request.start.empty() ? check_view("start", request.start, image) : status;
}

}  // namespace mlbpgd::detail
