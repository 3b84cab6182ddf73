// Two views of one scene, each blurred along another axis, fused into one sharp image.
#include <cstdio>
#include <mlbpgd/model.hpp>

#include "support.hpp"

using example::Image;

static bool fuse(const char* path) {
  constexpr std::size_t n = 256;
  const Image truth = example::cells(n, 300);
  const Image tall = example::gaussian(5, 1);
  const Image wide = example::gaussian(1, 5);

  const auto x = mlbpgd::unknown<float>({n, n});
  const auto views = mlbpgd::stack(convolve(x, tall.view()), convolve(x, wide.view()));

  auto microscope = plan(views);
  auto solver = plan(mlbpgd::Fit{views});
  if (!solver || !microscope) return std::puts(solver.message()), false;
  Image counts({2, n, n});
  Image image({n, n});
  microscope->forward(truth.view(), counts.view());
  example::count_photons(counts);
  const mlbpgd::Summary summary = solver->solve(counts.view(), image.view());
  if (!summary) return std::puts(summary.message()), false;

  std::printf("%.1f dB in %.0f units of work\n", psnr(image, truth), summary.work);
  const auto view = [&](std::size_t k) { return mlbpgd::View<float>(&counts.view()(k), {n, n}); };
  return example::write_picture(path, n, {{view(0), 300}, {view(1), 300}, {image.view(), 300}}) &&
         psnr(image, truth) > 30;
}

int main(int argc, char** argv) { return example::run(argc, argv, fuse); }
