// Each hot kernel of a deconvolution beside its limit, on one thread.
#include <fftw3.h>

#include <chrono>
#include <cstdio>
#include <cstring>

#include "bench/mirrored_blur.hpp"
#include "model/loss_kernels.hpp"
#include "model/penalty/adaptive_penalty.hpp"
#include "model/penalty/byte_float.hpp"
#include "solver/geometry/reference_function.hpp"
#include "solver/vectors.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

/// Too large for a second-level cache.
constexpr std::size_t side = 2048;
const Shape shape{side, side};

double milliseconds(FunctionRef<void()> action) {
  double least = HUGE_VAL;
  for (int run = 0; run < 7; ++run) {
    const auto began = std::chrono::steady_clock::now();
    action();
    const std::chrono::duration<double, std::milli> taken =
        std::chrono::steady_clock::now() - began;
    least = std::min(least, taken.count());
  }
  return least;
}

void print(const char* kernel, double time, const char* limit, double limit_time) {
  std::printf("| %s | %.1f | %s | %.1f | %.1f |\n", kernel, time, limit, limit_time,
              time / limit_time);
}

/// FFTW's own two-dimensional transform and its inverse, with no padding and no product.
double fftw_alone(Array<float> image) {
  constexpr int n = side;
  fftwf_complex* spectrum = fftwf_alloc_complex(side * (side / 2 + 1));
  Array<float> out(shape);
  fftwf_plan forward = fftwf_plan_dft_r2c_2d(n, n, image.data(), spectrum, FFTW_ESTIMATE);
  fftwf_plan backward = fftwf_plan_dft_c2r_2d(n, n, spectrum, out.data(), FFTW_ESTIMATE);
  const double time = milliseconds([&] {
    fftwf_execute(forward);
    fftwf_execute(backward);
  });
  fftwf_destroy_plan(forward);
  fftwf_destroy_plan(backward);
  fftwf_free(spectrum);
  return time;
}

}  // namespace

int main() try {
  auto x = uniform<float>(shape, 1);
  auto y = uniform<float>(shape, 2);
  auto gradient = uniform<float>(shape, 3, -1, 1);
  auto direction = uniform<float>(shape, 4, -0.1, 0.1);
  Array<float> out(shape);
  Team team;
  Space<float> space{&team, shape.size(), {}, 0};
  space.set.lower.constant = 0;
  const double pass = milliseconds([&] {
                        std::memcpy(out.data(), x.data(), shape.size() * sizeof(float));
                        std::memcpy(out.data(), y.data(), shape.size() * sizeof(float));
                      }) /
                      4;
  const auto against_memory = [&](const char* kernel, int passes, FunctionRef<void()> action) {
    print(kernel, milliseconds(action), "memory", passes * pass);
  };

  std::puts("| Kernel, 2048² | ms | Limit | ms | Ratio |\n|---|---|---|---|---|");
  auto psf = gaussian<float>({27, 27}, 5);
  MirroredBlur direct(shape, psf.view());
  against_memory("Direct convolution, 27²", 4, [&] { direct->forward(x.data(), out.data()); });
  psf.values[0] += 0.01F;
  MirroredBlur blocked(shape, psf.view());
  print("FFT convolution, 27²", milliseconds([&] { blocked->forward(x.data(), out.data()); }),
        "FFTW's 2-D pair", fftw_alone(x));

  const LossKernels<float> loss{Loss::poisson, 1e-9F};
  against_memory("KL and its slope on a line", 3, [&] {
    sum_blocks(team, shape.size(), [&](Block block) {
      return loss.along(x.data() + block.begin, y.data() + block.begin,
                        direction.data() + block.begin, 0.5F, block.size);
    });
  });
  const std::vector<std::uint8_t> codes(shape.size(),
                                        static_cast<std::uint8_t>(ByteFloat::encode(1)));
  AdaptivePenalty<float> penalty;
  penalty.grid = as_volume(shape);
  penalty.weight = 1;
  penalty.stiffness = codes.data();
  against_memory("Penalty on a line", 2,
                 [&] { penalty.along(team, x.data(), direction.data(), 0.5); });
  against_memory("Penalty's gradient", 3,
                 [&] { penalty.add_gradient(team, x.data(), out.data()); });
  const ReferenceFunction<float>& entropy = *reference_function(Geometry::entropy, space.set);
  against_memory("Conjugate direction", 7, [&] {
    entropy.products(space, x.data(), gradient.data(), y.data(), 3);
    entropy.conjugate(space, x.data(), gradient.data(), 0.5, 3, direction.data());
  });
  against_memory("Update", 3,
                 [&] { Vectors<float>::move(space, 1e-3, direction.data(), x.data()); });
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
