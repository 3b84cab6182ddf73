// Blurs a scene, counts its photons, restores it, and writes the two side by side as a PNG.
#include <png.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <mlbpgd/mlbpgd.hpp>
#include <random>
#include <vector>

namespace {

constexpr int side = 400;
constexpr int radius = 9;
constexpr int psf_side = 2 * radius + 1;
constexpr double sigma = 2.2;
constexpr float white = 4000;  // Photons.
constexpr int gutter = 8;

using Pixels = std::vector<float>;

// A spoked target, bars that grow finer, rings and a field of beads; from 0 to about 1.
double brightness(double x, double y) {
  const double from_hub = std::hypot(x - 105, y - 105);
  if (from_hub < 88) return std::sin(20 * std::atan2(y - 105, x - 105)) > 0 ? 0.8 : 0.02;
  const double from_centre = std::hypot(x - 298, y - 105);
  if (from_centre < 88)
    return std::sin(from_centre * (0.25 + from_centre / 330)) > 0.4 ? 0.8 : 0.02;
  if (x < 16 || x > side - 16) return 0.02;
  if (y > 212 && y < 272) return std::sin(x * (0.15 + x / 1250)) > 0.3 ? 0.8 : 0.02;
  if (y < 288 || y > 384) return 0.02;
  const double gap = 5 + std::floor((x - 16) / 46) * 0.7;
  const double across = std::abs(std::fmod(x - 16, 46) - 23) - gap / 2;
  const double down = std::abs(std::fmod(y - 288, 32) - 16) - gap / 2;
  return 0.02 + 1.3 * std::exp(-(across * across + down * down) / 3);
}

Pixels make_scene() {
  Pixels scene;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      double sum = 0;
      for (const double dy : {-0.25, 0.25}) {
        for (const double dx : {-0.25, 0.25}) sum += brightness(x + dx, y + dy);
      }
      scene.push_back(white * static_cast<float>(sum / 4));
    }
  }
  return scene;
}

Pixels make_psf() {
  Pixels psf;
  const double area = 2 * std::acos(-1.0) * sigma * sigma;
  for (int y = -radius; y <= radius; ++y) {
    for (int x = -radius; x <= radius; ++x) {
      psf.push_back(static_cast<float>(std::exp(-(x * x + y * y) / (2 * sigma * sigma)) / area));
    }
  }
  return psf;
}

Pixels photograph(const Pixels& scene, const Pixels& psf) {
  std::mt19937 random(1);
  Pixels counts;
  for (int pixel = 0; pixel < side * side; ++pixel) {
    float mean = 0;
    for (int tap = 0; tap < psf_side * psf_side; ++tap) {
      const int y = std::clamp(pixel / side + radius - tap / psf_side, 0, side - 1);
      const int x = std::clamp(pixel % side + radius - tap % psf_side, 0, side - 1);
      mean += psf[tap] * scene[y * side + x];
    }
    counts.push_back(static_cast<float>(std::poisson_distribution<int>(mean)(random)));
  }
  return counts;
}

double psnr(const Pixels& image, const Pixels& truth) {
  double sum = 0;
  for (std::size_t i = 0; i < image.size(); ++i) sum += std::pow((image[i] - truth[i]) / white, 2);
  return -10 * std::log10(sum / (side * side));
}

bool write_pair(const char* path, const Pixels& left, const Pixels& right) {
  const auto grey = [](float photons) {
    return static_cast<png_byte>(255 * std::clamp(photons / white, 0.0F, 1.0F));
  };
  std::vector<png_byte> picture;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) picture.push_back(grey(left[y * side + x]));
    picture.insert(picture.end(), gutter, 255);
    for (int x = 0; x < side; ++x) picture.push_back(grey(right[y * side + x]));
  }
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = 2 * side + gutter;
  png.height = side;
  png.format = PNG_FORMAT_GRAY;
  if (png_image_write_to_file(&png, path, 0, picture.data(), 0, nullptr) != 0) return true;
  std::fprintf(stderr, "%s: %s\n", path, png.message);
  return false;
}

}  // namespace

int main(int argc, char** argv) {
  const char* path = argc > 1 ? argv[1] : "demo.png";
  const Pixels scene = make_scene();
  const Pixels psf = make_psf();
  const Pixels counts = photograph(scene, psf);
  Pixels restored(counts.size());

  const mlbpgd::Shape shape{side, side};
  auto solver =
      mlbpgd::plan(mlbpgd::Deconvolution<float>{shape, {psf.data(), {psf_side, psf_side}}});
  const mlbpgd::Summary summary =
      solver ? solver->solve({counts.data(), shape}, {restored.data(), shape}) : mlbpgd::Summary();
  if (!solver || !summary) {
    std::fprintf(stderr, "%s\n", solver ? summary.message() : solver.message());
    return 1;
  }

  if (!write_pair(path, counts, restored)) return 1;
  std::printf("%s: measured, %.1f dB (left); restored, %.1f dB (right), in %.2f s\n", path,
              psnr(counts, scene), psnr(restored, scene), summary.seconds);
  return psnr(restored, scene) > psnr(counts, scene) + 2 ? 0 : 1;
}
