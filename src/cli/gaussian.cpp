#include "cli/gaussian.hpp"

#include <algorithm>

#include "cli/command.hpp"
#include "cli/console.hpp"
#include "cli/frames.hpp"
#include "job/gaussian_psf.hpp"

namespace mlbpgd::cli {
namespace {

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
  for (const double sigma : sigmas) {
    if (sigma > longest && axes.significant.size() > axes.across.size()) {
      throw InputError(format("--gaussian %g is too wide for an image of %s; it counts pixels",
                              sigma, axes.text.c_str()));
    }
  }
  return sigmas;
}

}  // namespace

template <class T>
io::Image<T> gaussian_psf(const std::vector<double>& sigmas, const io::Header& image) {
  const std::vector<double> each = sigma_per_axis(sigmas, Axes(image));
  io::Image<T> psf;
  psf.shape = job::gaussian_shape(each);
  psf.values = job::gaussian_values<T>(each);
  psf.metadata.axes.assign(each.size(), 'Q');
  return psf;
}

template io::Image<float> gaussian_psf(const std::vector<double>&, const io::Header&);
template io::Image<double> gaussian_psf(const std::vector<double>&, const io::Header&);

}  // namespace mlbpgd::cli
