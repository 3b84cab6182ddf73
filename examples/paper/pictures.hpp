// The square grey images of the experiments.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "mlbpgd/view.hpp"

namespace paper {

struct Picture {
  explicit Picture(std::size_t side) : size(side), values(side * side) {}

  mlbpgd::Shape shape() const { return {size, size}; }
  mlbpgd::View<float> view() { return {values.data(), shape()}; }
  mlbpgd::View<const float> view() const { return {values.data(), shape()}; }

  std::size_t size;
  std::vector<float> values;
};

/// Stand-ins for the paper's three images, with values in [0, 1].
Picture craters(std::size_t size);
Picture nut(std::size_t size);
Picture sprite(std::size_t size);

/// The middle square of a file's image, in grey, resampled, and scaled to a peak of 1.
Picture load(const std::string& path, std::size_t size);

/// Convolves both axes with the taps, mirroring the edge.
Picture blurred(const Picture& picture, const std::vector<float>& taps);

double psnr(const Picture& picture, const Picture& truth);
double relative_error(const Picture& picture, const Picture& truth);

/// The pictures side by side, `columns` in a row, black at 0 and white at 1.
void write_grid(const std::string& path, const std::vector<Picture>& pictures, std::size_t columns);

}  // namespace paper
