// Test scenes with a peak of about 1, and the classic method to compare with.
#pragma once

#include <cmath>
#include <random>

#include "support/arrays.hpp"

namespace mlbpgd::testing {

enum class Scene { patches, stars, cells };

/// Of any rank.
template <class T>
Array<T> make_scene(Scene scene, const Shape& shape, double brightness, unsigned seed = 1) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> unit(0, 1);
  Array<T> image(shape, static_cast<T>(0.02 * brightness));
  const View<T> volume = detail::as_volume(image.view());
  const std::size_t objects = 3 + shape.size() / (scene == Scene::stars ? 300 : 700);
  for (std::size_t object = 0; object < objects; ++object) {
    const double level = brightness * (0.2 + 0.6 * unit(random));
    const double radius = scene == Scene::stars ? 0.7 : 4 + 6 * unit(random);
    Index origin{};
    Shape box = volume.shape();
    std::array<double, max_rank> centre{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      centre[axis] = unit(random) * static_cast<double>(box[axis] - 1);
      origin[axis] = static_cast<std::size_t>(std::max(centre[axis] - 4 * radius, 0.0));
      box[axis] = std::min(box[axis] - origin[axis], static_cast<std::size_t>(8 * radius) + 2);
    }
    detail::for_elements(volume.crop(origin, box), [&](const Index& at, T& value) {
      double squares = 0;
      for (std::size_t axis = 0; axis < max_rank; ++axis) {
        squares +=
            std::pow((static_cast<double>(origin[axis] + at[axis]) - centre[axis]) / radius, 2);
      }
      if (scene != Scene::patches) {
        value += static_cast<T>(level * std::exp(-squares / 2));
      } else if (squares < 2) {
        value = static_cast<T>(level);
      }
    });
  }
  return image;
}

/// Adds a star with a Moffat profile, which may lie between pixels.
inline void add_star(Array<float>& sky, double row, double column, double flux, double fwhm) {
  const double core = fwhm * fwhm / 4 / (std::cbrt(2.0) - 1);
  detail::for_elements(detail::as_volume(sky.view()), [&](const Index& at, float& value) {
    const double distance =
        std::hypot(static_cast<double>(at[1]) - row, static_cast<double>(at[2]) - column);
    value +=
        static_cast<float>(flux * 2 / M_PI / core / std::pow(1 + distance * distance / core, 3));
  });
}

inline Array<float> moffat(double fwhm) {
  Array<float> psf({25, 25});
  add_star(psf, 12, 12, 1, fwhm);
  return psf;
}

/// A double cone of light, as in a widefield microscope.
inline Array<float> cone_psf(double focal_depth = 4) {
  Array<float> psf({15, 21, 21});
  detail::for_elements(psf.view(), [=](const Index& at, float& value) {
    const auto square = [&](std::size_t axis, double centre) {
      return std::pow(static_cast<double>(at[axis]) - centre, 2);
    };
    const double variance = 2.25 * (1 + square(0, 7) / (focal_depth * focal_depth));
    value =
        static_cast<float>(std::exp(-(square(1, 10) + square(2, 10)) / (2 * variance)) / variance);
  });
  return normalised(psf);
}

/// visit(value) for the pixels of a plane within a distance of a place.
template <class Visit>
void for_disc(const Array<float>& image, double row, double column, double radius, Visit visit) {
  detail::for_elements(detail::as_volume(image.view()), [&](const Index& at, float value) {
    if (std::hypot(static_cast<double>(at[1]) - row, static_cast<double>(at[2]) - column) < radius)
      visit(value);
  });
}

/// The least relative error among the first Richardson–Lucy iterates, for a symmetric PSF.
template <class T>
double best_richardson_lucy(const Array<T>& counts, const Array<T>& psf, const Array<T>& truth) {
  Array<T> x(counts.shape, 1);
  for (double best = HUGE_VAL;;) {
    Array<T> ratio = convolved(x, psf);
    for (std::size_t i = 0; i < x.values.size(); ++i) {
      ratio.values[i] = counts.values[i] / std::max(ratio.values[i], T{1e-20F});
    }
    ratio = convolved(ratio, psf);
    for (std::size_t i = 0; i < x.values.size(); ++i) x.values[i] *= ratio.values[i];
    const double error = relative_error(x, truth);
    if (!(error < best)) return best;
    best = error;
  }
}

}  // namespace mlbpgd::testing
