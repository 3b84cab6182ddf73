// How strongly a scan is smoothed, from its noise and from how far its detail stands above that.
#pragma once

#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

/// γ of the relative difference penalty, which across an edge is the total variation over γ.
/// Materials meet at sharp edges of low contrast; a tracer varies smoothly, and its counts are few.
inline double edge_factor(Loss loss) { return loss == Loss::poisson ? 2 : 16; }

/// The weight of the total variation beside ½‖Ax − b‖², for rays of this deviation.
template <class T>
double variation_weight(const Sinogram<T>& sinogram, double deviation);

}  // namespace mlbpgd::detail
