#include "cli/pixel_sizes.hpp"

#include <algorithm>
#include <cmath>

#include "io/fits/cards.hpp"
#include "io/length_unit.hpp"

namespace mlbpgd::cli {
namespace {

/// In micrometres, or on the sky in seconds of arc.
struct Sizes {
  double x = 0;
  double y = 0;
  double z = 0;
  bool on_sky = false;
};

double arc_seconds(const io::Metadata& metadata, char letter) {
  const auto value = [&](const std::string& key) {
    return io::fits::number_of(metadata.fits_cards, key);
  };
  // FITS counts its axes from the fastest.
  const auto number = [&](char name) {
    return std::to_string(metadata.axes.size() - metadata.axes.find(name));
  };
  const std::string axis = number(letter);
  const auto column = [&](const std::string& matrix) {
    return std::hypot(value(matrix + number('X') + "_" + axis),
                      value(matrix + number('Y') + "_" + axis));
  };
  const double step = std::abs(value("CDELT" + axis));
  const double degrees = column("CD") > 0   ? column("CD")
                         : column("PC") > 0 ? column("PC") * step
                                            : step;
  // A step of a whole unit counts pixels, not degrees.
  if (degrees > 0 && degrees < 1) return 3600 * degrees;
  return std::max({value("PIXSCALE"), value("PIXELSCL"), 0.0});
}

Sizes sizes_in(const io::Metadata& metadata) {
  if (!metadata.fits_cards.empty() && metadata.pixel_size.unit.empty()) {
    return {arc_seconds(metadata, 'X'), arc_seconds(metadata, 'Y'), 0, true};
  }
  const io::PixelSize& size = metadata.pixel_size;
  const double unit = io::convert_length(1, size.unit, "um");
  // Uncalibrated files hold a size of 1, or a printer's dots to the centimetre.
  constexpr double finest_print = 20;
  if ((size.x == 1 && size.y == 1) || (size.unit == "cm" && size.x * unit > finest_print))
    return {};
  return {std::abs(size.x) * unit, std::abs(size.y) * unit, std::abs(size.z) * unit};
}

}  // namespace

PixelSizes pixel_sizes(const io::Metadata& image, const io::Metadata& psf,
                       const std::string& axes) {
  const Sizes of_image = sizes_in(image);
  const Sizes given = sizes_in(psf);
  const Sizes of_psf = of_image.x > 0 && given.on_sky != of_image.on_sky ? Sizes{} : given;
  PixelSizes sizes;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    const auto along = axes[axis] == 'X' ? &Sizes::x : axes[axis] == 'Y' ? &Sizes::y : &Sizes::z;
    sizes.image.at(axis) = of_image.*along;
    sizes.psf.at(axis) = of_psf.*along;
  }
  return sizes;
}

}  // namespace mlbpgd::cli
