// The Gaussian PSF of the program and of Python: sampled out to 4σ, with a peak of 1.
#pragma once

#include <cstddef>
#include <vector>

namespace mlbpgd::job {

/// One extent for each σ, which counts pixels. Throws an InputError if no memory would hold it.
std::vector<std::size_t> gaussian_shape(const std::vector<double>& sigmas);

/// In C order.
template <class T>
std::vector<T> gaussian_values(const std::vector<double>& sigmas);

}  // namespace mlbpgd::job
