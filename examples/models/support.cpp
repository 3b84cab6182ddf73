#include "support.hpp"

#include <png.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <random>

namespace example {
namespace {

/// value(y, x) for both from 0 to 1, averaged over each pixel.
template <class Value>
Image draw(std::size_t side, Value value) {
  Image image({side, side});
  const auto at = [side](std::size_t index, double within) {
    return (static_cast<double>(index) + within) / static_cast<double>(side);
  };
  for (std::size_t i = 0; i < image.values.size(); ++i) {
    for (const double down : {0.25, 0.75}) {
      for (const double across : {0.25, 0.75}) {
        image.values[i] += static_cast<float>(value(at(i / side, down), at(i % side, across)) / 4);
      }
    }
  }
  return image;
}

bool in_body(double y, double x) { return std::hypot((y - 0.5) / 0.36, (x - 0.5) / 0.45) < 1; }
bool in_lung(double y, double x) {
  return std::hypot((y - 0.45) / 0.2, (std::abs(x - 0.5) - 0.24) / 0.11) < 1;
}

}  // namespace

Image cells(std::size_t side, float peak) {
  std::mt19937 random(3);
  const auto unit = [&] { return static_cast<double>(random() % 1000) / 1000; };
  std::vector<std::array<double, 4>> seeds(14);
  for (auto& seed : seeds) seed = {unit(), unit(), unit(), unit()};
  return draw(side, [&](double y, double x) {
    double light = 0.03;
    for (const auto& [row, column, size, turn] : seeds) {
      const double beyond = std::hypot(y - row, x - column) - 0.04 - 0.06 * size;
      light += (beyond < 0 ? 0.1 + 0.15 * turn : 0) + 0.5 * std::exp(-beyond * beyond / 4e-5);
      const double off = (y - column) * std::cos(3 * turn) + (x - row) * std::sin(3 * turn) +
                         0.03 * std::sin(9 * (x + y) * size);
      light += 0.3 * std::exp(-off * off / 2e-5);
    }
    return peak * light;
  });
}

Image tracer(std::size_t side, float level) {
  return draw(side, [level](double y, double x) {
    const double from_heart = std::hypot(y - 0.5, x - 0.5);
    if (from_heart > 0.06 && from_heart < 0.1) return 4.0 * level;
    if (std::hypot(y - 0.73, x - 0.4) < 0.03 || std::hypot(y - 0.4, x - 0.75) < 0.025)
      return 4.0 * level;
    return (in_lung(y, x) ? 0.25 : in_body(y, x) ? 1 : 0) * level;
  });
}

Image attenuation(std::size_t side) {
  return draw(side, [side](double y, double x) {
    return (in_lung(y, x) ? 1 : in_body(y, x) ? 3 : 0) / static_cast<double>(side);
  });
}

Image gaussian(double sigma_down, double sigma_across) {
  const auto extent = [](double sigma) { return 2 * static_cast<std::size_t>(4 * sigma) + 1; };
  Image psf({extent(sigma_down), extent(sigma_across)});
  const auto bell = [&](std::size_t index, double sigma) {
    return std::exp(-std::pow((static_cast<double>(index) - std::floor(4 * sigma)) / sigma, 2) / 2);
  };
  for (std::size_t i = 0; i < psf.values.size(); ++i) {
    psf.values[i] = static_cast<float>(bell(i / psf.shape[1], sigma_down) *
                                       bell(i % psf.shape[1], sigma_across));
  }
  return psf;
}

void count_photons(Image& image) {
  std::mt19937 random(1);
  for (float& value : image.values) {
    value = static_cast<float>(std::poisson_distribution<int>(std::max(value, 1e-6F))(random));
  }
}

double psnr(const Image& image, const Image& truth) {
  const double peak = *std::max_element(truth.values.begin(), truth.values.end());
  double sum = 0;
  for (std::size_t i = 0; i < truth.values.size(); ++i)
    sum += std::pow(image.values[i] - truth.values[i], 2);
  return 10 * std::log10(peak * peak * static_cast<double>(truth.values.size()) / sum);
}

bool write_picture(const char* path, std::size_t side, std::initializer_list<Panel> panels) {
  constexpr std::size_t gutter = 6;
  std::vector<png_byte> picture;
  for (std::size_t y = 0; y < side; ++y) {
    for (const auto& [image, white] : panels) {
      if (&image != &panels.begin()->image) picture.insert(picture.end(), gutter, 255);
      for (std::size_t x = 0; x < side; ++x) {
        const float value = image(y * image.shape()[0] / side, x * image.shape()[1] / side);
        picture.push_back(static_cast<png_byte>(255 * std::clamp(value / white, 0.0F, 1.0F)));
      }
    }
  }
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = static_cast<png_uint_32>(picture.size() / side);
  png.height = static_cast<png_uint_32>(side);
  png.format = PNG_FORMAT_GRAY;
  if (png_image_write_to_file(&png, path, 0, picture.data(), 0, nullptr) != 0) return true;
  std::fprintf(stderr, "%s: %s\n", path, png.message);
  return false;
}

int run(int argc, char** argv, bool (*body)(const char* path)) try {
  return body(argc > 1 ? argv[1] : "picture.png") ? 0 : 1;
} catch (const std::exception& error) {  // from xtensor or a vector; mlbpgd never throws
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}

}  // namespace example
