#include "cli/gaussian.hpp"

#include <algorithm>
#include <cmath>

#include "cli/command.hpp"
#include "cli/console.hpp"
#include "cli/frames.hpp"

namespace mlbpgd::cli {
namespace {

constexpr double most_entries = 1e8;

double radius_of(double sigma) { return std::floor(4 * sigma + 0.5); }

std::vector<double> sigma_per_axis(std::vector<double> sigmas, const Axes& axes) {
  std::size_t rank = 0;
  double longest = 1;
  for (const Axes::Axis& axis : axes.spatial) {
    rank += axis.extent > 1 ? 1 : 0;
    longest = std::max(longest, static_cast<double>(axis.extent));
  }
  if (sigmas.size() == 1 && rank > 1) sigmas.resize(rank, sigmas.front());
  if (sigmas.size() < rank || sigmas.size() > axes.spatial.size()) {
    throw InputError(format("--gaussian has the wrong rank, %zu for %zu: the image is %s",
                            sigmas.size(), rank, axes.text.c_str()));
  }
  double entries = 1;
  for (const double sigma : sigmas) {
    entries *= 2 * radius_of(sigma) + 1;
    if ((sigma > longest && axes.significant.size() > axes.across.size()) ||
        entries > most_entries) {
      throw InputError(format("--gaussian %g is too wide for an image of %s; it counts pixels",
                              sigma, axes.text.c_str()));
    }
  }
  return sigmas;
}

}  // namespace

template <class T>
io::Image<T> gaussian_psf(const std::vector<double>& sigmas, const io::Header& image) {
  io::Image<T> psf;
  psf.values = {1};
  for (const double sigma : sigma_per_axis(sigmas, Axes(image))) {
    const auto radius = static_cast<std::size_t>(radius_of(sigma));
    std::vector<double> profile(2 * radius + 1, 1.0);
    for (std::size_t i = 1; i <= radius; ++i) {
      const double distance = static_cast<double>(i) / sigma;
      profile[radius - i] = profile[radius + i] = std::exp(-distance * distance / 2);
    }
    std::vector<T> product;
    product.reserve(psf.values.size() * profile.size());
    for (const T value : psf.values) {
      for (const double factor : profile) product.push_back(static_cast<T>(value * factor));
    }
    psf.values = std::move(product);
    psf.shape.push_back(profile.size());
    psf.metadata.axes += 'Q';
  }
  return psf;
}

template io::Image<float> gaussian_psf(const std::vector<double>&, const io::Header&);
template io::Image<double> gaussian_psf(const std::vector<double>&, const io::Header&);

}  // namespace mlbpgd::cli
