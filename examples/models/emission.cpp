// Emission tomography: the body absorbs some of the photons, the detector blurs, and random
// coincidences add a background.
#include <cmath>
#include <cstdio>
#include <mlbpgd/model.hpp>
#include <vector>

#include "support.hpp"

using example::Image;

static bool reconstruct(const char* path) {
  constexpr std::size_t n = 128;
  constexpr std::size_t views = 180;
  std::vector<double> angles(views);
  for (std::size_t k = 0; k < views; ++k) angles[k] = M_PI * static_cast<double>(k) / views;
  const mlbpgd::Scan scan({angles.data(), {views}}, n);
  const Image truth = example::tracer(n, 5);
  const Image detector_blur = example::gaussian(0.1, 1);

  const auto x = mlbpgd::unknown<float>({n, n});
  xt::xtensor<float, 2> mu({views, n});
  auto rays = plan(project(x, scan));
  if (!rays || !rays->forward(example::attenuation(n).view(), mu)) return false;
  const auto emission = convolve(xt::exp(-mu) * project(x, scan), detector_blur.view()) + 5.0F;

  auto scanner = plan(emission);
  auto solver = plan(mlbpgd::Fit{emission});
  auto naive = plan(mlbpgd::Fit{project(x, scan) + 5.0F});
  if (!solver || !scanner || !naive) return std::puts(solver.message()), false;
  Image counts({views, n});
  Image image({n, n});
  Image uncorrected({n, n});
  scanner->forward(truth.view(), counts.view());
  example::count_photons(counts);
  const mlbpgd::Summary summary = solver->solve(counts.view(), image.view());
  if (!summary || !naive->solve(counts.view(), uncorrected.view())) return false;

  std::printf("%.1f dB in %.0f units of work\n", psnr(image, truth), summary.work);
  return example::write_picture(
             path, 2 * n, {{counts.view(), 150}, {uncorrected.view(), 3}, {image.view(), 22}}) &&
         psnr(image, truth) > 26;
}

int main(int argc, char** argv) { return example::run(argc, argv, reconstruct); }
