// The matrix of a whole cone-beam scan, whose panel may be tilted.
#pragma once

#include "operators/cone/cone_projector.hpp"

namespace mlbpgd::detail {

/// It also serves every grid that is coarser than the one it was made for.
template <class T>
class ConeOperator {
 public:
  ConeOperator() = default;
  ConeOperator(const ConeGrid& grid, std::size_t views, Team& team, Arena& arena);

  void forward(const ConeGrid& grid, Views views, const View<const T>& volume, const View<T>& rays);
  void adjoint(const ConeGrid& grid, Views views, const View<const T>& rays, const View<T>& volume);

 private:
  ConeProjector<T> projector_;
  /// One view on the upright panel from which a tilted one is interpolated.
  T* upright_ = nullptr;
};

}  // namespace mlbpgd::detail
