// Richardson–Lucy on the library's own convolution, to tell what the algorithm gains from what the
// code gains.
//
// usage: bench-richardson-lucy IMAGE PSF OUT ITERATIONS plain|accelerated [trace]
//
// `accelerated` adds the vector extrapolation of Biggs and Andrews (1997). `trace` prints the KL
// of every iterate, at the cost of another convolution.
#include <cstdio>
#include <string>

#include "bench/mirrored_blur.hpp"
#include "core/blocks.hpp"
#include "io/image_file.hpp"
#include "model/loss_kernels.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;

namespace {

/// For a symmetric PSF, whose columns sum to 1.
class RichardsonLucy {
 public:
  RichardsonLucy(const io::Image<float>& data, const io::Image<float>& psf)
      : blur_(Shape::of(data.shape), {psf.values.data(), Shape::of(psf.shape)}),
        b_(data.values),
        x_(b_.size(), 1),
        point_(x_),
        y_(x_),
        gradient_(x_),
        update_(b_.size()) {}

  void step(bool accelerated) {
    blur_->forward(point_.data(), y_.data());
    const auto derivative = [&](std::size_t begin, std::size_t count, float* out) {
      loss_.derivative(&b_[begin], &y_[begin], count, out);
    };
    blur_->adjoint(derivative, gradient_.data());
    const auto [overlap, squares] = sum_blocks(blur_.team, x_.size(), [&](Block block) {
      float along_last = 0;
      float norm = 0;
#pragma omp simd reduction(+ : along_last, norm)
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float update = -point_[i] * gradient_[i];
        along_last += update * update_[i];
        norm += update_[i] * update_[i];
        update_[i] = update;
      }
      return Sums<2>{along_last, norm};
    });
    const bool extrapolate = accelerated && ++steps_ > 2 && squares > 0;
    const auto momentum =
        static_cast<float>(extrapolate ? std::clamp(overlap / squares, 0.0, 1.0) : 0);
    for_blocks(blur_.team, x_.size(), [&](Block block) {
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float next = point_[i] + update_[i];
        const float ahead = next + momentum * (next - x_[i]);
        point_[i] = ahead > 1e-9F ? ahead : 1e-9F;
        x_[i] = next;
      }
    });
  }

  double divergence() {
    blur_->forward(x_.data(), y_.data());
    return sum_blocks(blur_.team, x_.size(), [&](Block block) {
      return loss_.along(&b_[block.begin], &y_[block.begin], &y_[block.begin], 0, block.size)[0];
    });
  }

  const float* image() const { return x_.data(); }

 private:
  testing::MirroredBlur blur_;
  const std::vector<float>& b_;
  std::vector<float> x_;
  LossKernels<float> loss_{Loss::poisson, 1e-9F};
  /// Where the next step starts.
  std::vector<float> point_;
  std::vector<float> y_;
  std::vector<float> gradient_;
  std::vector<float> update_;
  int steps_ = 0;
};

}  // namespace

int main(int count, char** arguments) try {
  if (count < 6) throw std::invalid_argument("expected IMAGE PSF OUT ITERATIONS METHOD [trace]");
  const auto data = io::read_image<float>(arguments[1]);
  RichardsonLucy method(data, io::read_image<float>(arguments[2]));
  for (int left = std::stoi(arguments[4]); left > 0; --left) {
    method.step(std::string(arguments[5]) == "accelerated");
    if (count > 6) std::printf("%.10g\n", method.divergence());
  }
  io::write_image(arguments[3], data.shape, method.image());
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
