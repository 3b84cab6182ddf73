#include "job/gaussian_psf.hpp"

#include <cmath>
#include <utility>

#include "job/notes.hpp"

namespace mlbpgd::job {

std::vector<std::size_t> gaussian_shape(const std::vector<double>& sigmas) {
  constexpr double most_entries = 1e8;
  std::vector<std::size_t> shape;
  double entries = 1;
  for (const double sigma : sigmas) {
    const double extent = 2 * std::floor(4 * sigma + 0.5) + 1;
    entries *= extent;
    if (!(sigma >= 0 && entries <= most_entries)) {
      throw InputError(format("a Gaussian's sigma of %g is %s; it counts pixels", sigma,
                              sigma < 0 ? "negative" : "too wide"));
    }
    shape.push_back(static_cast<std::size_t>(extent));
  }
  return shape;
}

template <class T>
std::vector<T> gaussian_values(const std::vector<double>& sigmas) {
  const std::vector<std::size_t> shape = gaussian_shape(sigmas);
  std::vector<T> values{1};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::size_t radius = shape[axis] / 2;
    std::vector<double> profile(shape[axis], 1.0);
    for (std::size_t i = 1; i <= radius; ++i) {
      const double distance = static_cast<double>(i) / sigmas[axis];
      profile[radius - i] = profile[radius + i] = std::exp(-distance * distance / 2);
    }
    std::vector<T> product;
    product.reserve(values.size() * profile.size());
    for (const T value : values) {
      for (const double factor : profile) product.push_back(static_cast<T>(value * factor));
    }
    values = std::move(product);
  }
  return values;
}

template std::vector<float> gaussian_values(const std::vector<double>&);
template std::vector<double> gaussian_values(const std::vector<double>&);

}  // namespace mlbpgd::job
