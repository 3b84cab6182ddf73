// What the examples of models need besides the library: a scene, noise, and a picture to show.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <mlbpgd/view.hpp>
#include <vector>

namespace example {

/// A dense array.
struct Image {
  explicit Image(const mlbpgd::Shape& extents) : shape(extents), values(extents.size()) {}

  mlbpgd::View<float> view() { return {values.data(), shape}; }
  mlbpgd::View<const float> view() const { return {values.data(), shape}; }

  mlbpgd::Shape shape;
  std::vector<float> values;
};

/// Cells with bright rims and crossing fibres, up to about `peak`.
Image cells(std::size_t side, float peak);
/// A body with a few hot and cold spots; and its attenuation for each pixel of length.
Image tracer(std::size_t side, float level);
Image attenuation(std::size_t side);
Image gaussian(double sigma_down, double sigma_across);

/// Replaces each mean by a count of photons.
void count_photons(Image& image);

double psnr(const Image& image, const Image& truth);

struct Panel {
  mlbpgd::View<const float> image;
  float white;
};
/// Side by side, each stretched to a square of `side` pixels.
bool write_picture(const char* path, std::size_t side, std::initializer_list<Panel> panels);

/// Returns body(path of the picture) as an exit code.
int run(int argc, char** argv, bool (*body)(const char* path));

}  // namespace example
