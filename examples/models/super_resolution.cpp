// Four frames of a coarse camera, shifted by half a pixel, give an image with twice its resolution.
#include <cstdio>
#include <mlbpgd/model.hpp>

#include "support.hpp"

using example::Image;

static bool resolve(const char* path) {
  constexpr std::size_t n = 256;
  const Image truth = example::cells(n + 1, 300);
  const Image psf = example::gaussian(0.7, 0.7);

  const auto x = mlbpgd::unknown<float>({n + 1, n + 1});
  const auto frame = [&](std::size_t down, std::size_t across) {
    return bin(crop(convolve(x, psf.view()), {down, across}, {n, n}), {2, 2});
  };
  const auto camera = mlbpgd::stack(frame(0, 0), frame(0, 1), frame(1, 0), frame(1, 1)) + 20.0F;

  auto simulator = plan(camera);
  auto solver = plan(mlbpgd::Fit{camera});
  if (!solver || !simulator) return std::puts(solver.message()), false;
  Image counts(simulator->output_shape());
  Image image(truth.shape);
  simulator->forward(truth.view(), counts.view());
  example::count_photons(counts);
  const mlbpgd::Summary summary = solver->solve(counts.view(), image.view());
  if (!summary) return std::puts(summary.message()), false;

  std::printf("%.1f dB in %.0f units of work\n", psnr(image, truth), summary.work);
  const mlbpgd::View<float> first(counts.values.data(), {n / 2, n / 2});
  return example::write_picture(path, 3 * n / 2,
                                {{first.crop({}, {n / 4, n / 4}), 1200},
                                 {image.view().crop({}, {n / 2, n / 2}), 300}}) &&
         psnr(image, truth) > 36;
}

int main(int argc, char** argv) { return example::run(argc, argv, resolve); }
