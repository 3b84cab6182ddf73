#include "cli/pixel_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>

namespace mlbpgd::cli {
namespace {

/// In micrometres, or on the sky in seconds of arc.
struct Sizes {
  double x = 0;
  double y = 0;
  double z = 0;
  bool on_sky = false;
};

/// 0 for a unit that is unknown, or that only says how large to print: the inch.
double micrometres_in(const std::string& unit) {
  static const std::map<std::string, double> units{
      {"nm", 1e-3},      {"nanometer", 1e-3}, {"um", 1},     {"µm", 1},
      {"μm", 1},         {"\\u00B5m", 1},     {"micron", 1}, {"microns", 1},
      {"micrometer", 1}, {"mm", 1e3},         {"cm", 1e4},   {"m", 1e6}};
  const auto found = units.find(unit);
  return found == units.end() ? 0 : found->second;
}

/// 0 if there is no such card.
double card_value(const io::Metadata& metadata, std::string key) {
  key.resize(8, ' ');
  for (std::string card : metadata.fits_cards) {
    if (card.rfind(key + "=", 0) != 0) continue;
    std::replace(card.begin() + 9, card.end(), 'D', 'E');
    const double value = std::strtod(card.c_str() + 9, nullptr);
    return std::isfinite(value) ? value : 0;
  }
  return 0;
}

double arc_seconds(const io::Metadata& metadata, const std::string& axis) {
  const auto column = [&](const std::string& matrix) {
    return std::hypot(card_value(metadata, matrix + "1_" + axis),
                      card_value(metadata, matrix + "2_" + axis));
  };
  const double step = std::abs(card_value(metadata, "CDELT" + axis));
  const double degrees = column("CD") > 0   ? column("CD")
                         : column("PC") > 0 ? column("PC") * step
                                            : step;
  // A step of a whole unit counts pixels, not degrees.
  if (degrees > 0 && degrees < 1) return 3600 * degrees;
  return std::max({card_value(metadata, "PIXSCALE"), card_value(metadata, "PIXELSCL"), 0.0});
}

Sizes sizes_in(const io::Metadata& metadata) {
  if (!metadata.fits_cards.empty()) {
    return {arc_seconds(metadata, "1"), arc_seconds(metadata, "2"), 0, true};
  }
  const io::PixelSize& size = metadata.pixel_size;
  const double unit = micrometres_in(size.unit);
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
