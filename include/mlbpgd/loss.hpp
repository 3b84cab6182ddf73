// How a model's prediction y is compared with measurements b.
#pragma once

namespace mlbpgd {

enum class Loss {
  poisson,  ///< KL(b, y): the likelihood of photon counts.
  smart,    ///< KL(y, b): what SMART minimises.
  squares,  ///< ½‖y − b‖².
};

}  // namespace mlbpgd
