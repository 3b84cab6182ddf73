#include "pictures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "core/random.hpp"
#include "io/image_file.hpp"

namespace paper {
namespace {

/// shade(x, y), with both from −1 to 1 and y down.
template <class Shade>
Picture paint(std::size_t size, Shade shade) {
  const auto position = [&](std::size_t index) {
    return static_cast<double>(2 * index + 1) / static_cast<double>(size) - 1;
  };
  Picture picture(size);
  for (std::size_t i = 0; i < size * size; ++i) {
    const double value = shade(position(i % size), position(i / size));
    picture.values[i] = static_cast<float>(std::clamp(value, 0.0, 1.0));
  }
  return picture;
}

double squared_distance(const Picture& a, const Picture& b) {
  double total = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) total += std::pow(a.values[i] - b.values[i], 2);
  return total;
}

}  // namespace

Picture craters(std::size_t size) {
  struct Crater {
    double x, y, radius;
  };
  mlbpgd::detail::Random random;
  std::vector<Crater> all{{0.1, -0.05, 0.4}};
  while (all.size() < 150) {
    all.push_back({2 * random() - 1, 2 * random() - 1, 0.015 + 0.13 * std::pow(random(), 5)});
  }
  return paint(size, [&](double x, double y) {
    double shade = 0.4 + 0.1 * std::sin(3 * x + 2 * y);
    for (const Crater& crater : all) {
      const double across = (x - crater.x) / crater.radius;
      const double squared = across * across + std::pow((y - crater.y) / crater.radius, 2);
      if (squared < 1) shade += 0.3 * across * squared;  // lit from one side
      if (squared >= 1 && squared < 1.5) shade += 0.5 * (1.5 - squared) * (0.4 - 0.6 * across);
    }
    return shade;
  });
}

Picture nut(std::size_t size) {
  return paint(size, [](double x, double y) {
    const double radius = std::hypot(x / 0.75, y / 0.85) + 0.015 * std::sin(13 * std::atan2(y, x));
    if (radius > 0.88) return radius < 1 ? 0.9 : 0.0;
    const double folds = std::sin(11 * std::abs(x) + 2 * std::sin(7 * y)) + std::cos(9 * y);
    return radius < 0.78 && std::abs(x) > 0.04 && folds > -0.7 ? 0.55 : 0.0;
  });
}

Picture sprite(std::size_t size) {
  // The left half of a robot.
  const std::vector<std::string> rows{"......", ".....9", "...666", "..6966", "..6666", "...633",
                                      ".44888", "4.8858", "4.8888", "...5..", "..77..", "......"};
  return paint(size, [&](double x, double y) {
    const auto column = std::min<std::size_t>(static_cast<std::size_t>(6 * (1 - std::abs(x))), 5);
    const char cell = rows[static_cast<std::size_t>(6 * (y + 1))][column];
    return cell == '.' ? 0.0 : (cell - '0') / 9.0;
  });
}

Picture load(const std::string& path, std::size_t size) {
  const auto image = mlbpgd::io::read_image<float>(path);
  const std::size_t samples = image.metadata.axes == "YXS" ? image.shape[2] : 1;
  if (image.shape.size() != 2 && samples == 1)
    throw std::runtime_error(path + " is not one picture");
  const std::size_t colours = samples - (image.metadata.has_alpha ? 1 : 0);
  const std::size_t side = std::min(image.shape[0], image.shape[1]);
  // The source indices that one index of the result covers; at least one.
  const auto span = [&](std::size_t axis, std::size_t index) {
    const std::size_t first = (image.shape[axis] - side) / 2 + index * side / size;
    return std::pair(
        first, first + std::max<std::size_t>((index + 1) * side / size - index * side / size, 1));
  };
  Picture picture(size);
  for (std::size_t i = 0; i < size * size; ++i) {
    const auto [top, bottom] = span(0, i / size);
    const auto [left, right] = span(1, i % size);
    float total = 0;
    for (std::size_t row = top; row < bottom; ++row) {
      for (std::size_t column = left; column < right; ++column) {
        const float* pixel = &image.values[(row * image.shape[1] + column) * samples];
        total = std::accumulate(pixel, pixel + colours, total);
      }
    }
    const float mean = total / static_cast<float>((bottom - top) * (right - left));
    picture.values[i] = std::isfinite(mean) ? std::max(mean, 0.0F) : 0;
  }
  const float peak = *std::max_element(picture.values.begin(), picture.values.end());
  if (peak == 0) throw std::runtime_error(path + " is black");
  for (float& value : picture.values) value /= peak;
  return picture;
}

Picture blurred(const Picture& picture, const std::vector<float>& taps) {
  const std::size_t n = picture.size;
  const auto rows_to_columns = [&](const Picture& source) {
    Picture result(n);
    for (std::size_t i = 0; i < n * n; ++i) {
      for (std::size_t k = 0; k < taps.size(); ++k) {
        const std::size_t at = (2 * n + i % n + k - taps.size() / 2) % (2 * n);
        result.view()(i % n, i / n) += taps[k] * source.view()(i / n, std::min(at, 2 * n - 1 - at));
      }
    }
    return result;
  };
  return rows_to_columns(rows_to_columns(picture));
}

double psnr(const Picture& picture, const Picture& truth) {
  return -10 *
         std::log10(squared_distance(picture, truth) / static_cast<double>(truth.values.size()));
}

double relative_error(const Picture& picture, const Picture& truth) {
  return std::sqrt(squared_distance(picture, truth) / squared_distance(Picture(truth.size), truth));
}

void write_grid(const std::string& path, const std::vector<Picture>& pictures,
                std::size_t columns) {
  constexpr std::size_t gap = 4;
  const std::size_t zoom = std::max<std::size_t>(256 / pictures[0].size, 1);
  const std::size_t side = zoom * pictures[0].size;
  const std::size_t width = columns * (side + gap) - gap;
  const std::size_t height = (pictures.size() + columns - 1) / columns * (side + gap) - gap;
  std::vector<float> sheet(height * width, 1);
  for (std::size_t k = 0; k < pictures.size(); ++k) {
    float* corner = &sheet[(k / columns * width + k % columns) * (side + gap)];
    for (std::size_t i = 0; i < side * side; ++i) {
      const float value = pictures[k].view()(i / side / zoom, i % side / zoom);
      corner[i / side * width + i % side] = std::clamp(value, 0.0F, 1.0F);
    }
  }
  mlbpgd::io::write_image(path, {height, width}, sheet.data());
}

}  // namespace paper
