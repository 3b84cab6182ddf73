#include "io/tiff/ome_document.hpp"

#include <cmath>
#include <map>

#include "io/length_unit.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

/// Each channel takes an element.
constexpr std::size_t most_channels = 65536;

std::string physical_sizes(const PixelSize& size) {
  const LengthUnit* unit = length_unit(size.unit);
  // Uncalibrated files hold a size of 1.
  if (unit == nullptr && (!size.unit.empty() || size.x == 1)) return {};
  std::string text;
  for (const auto& [axis, step] : {std::pair{'X', size.x}, {'Y', size.y}, {'Z', size.z}}) {
    if (step == 0) continue;
    text += concat(" PhysicalSize", axis, "='", std::abs(step), "'");
    // The default is the micrometre, whose symbol is not ASCII, as a TIFF description should be.
    if (unit != length_unit("um"))
      text += concat(" PhysicalSize", axis, "Unit='", unit ? unit->ome : ome_unitless, "'");
  }
  return text;
}

/// ImageJ's frame interval, which is in seconds unless it says otherwise.
std::string time_increment(const std::vector<std::string>& imagej_lines) {
  double interval = 0;
  std::string unit = "s";
  for (const std::string& line : imagej_lines) {
    const std::string value = line.substr(line.find('=') + 1);
    if (starts_with(line, "finterval=")) interval = parse_number(value).value_or(0);
    if (starts_with(line, "tunit=")) unit = value == "sec" ? "s" : value == "msec" ? "ms" : value;
  }
  if (!(interval > 0 && std::isfinite(interval)) || !is_among(unit, {"ms", "s", "min", "h"}))
    return {};
  return concat(" TimeIncrement='", interval, "' TimeIncrementUnit='", unit, "'");
}

}  // namespace

std::optional<std::string> new_ome_document(const Header& header) {
  const std::string& axes = header.metadata.axes;
  const std::string page = ends_with(axes, "YXS")   ? "YXS"
                           : ends_with(axes, "SYX") ? "SYX"
                           : axes == "X"            ? "X"
                                                    : "YX";
  if (!ends_with(axes, page)) return std::nullopt;
  std::map<char, std::size_t> extents;
  std::string order = "XY";
  for (std::size_t axis = axes.size(); axis-- > 0;) {
    char letter = axes[axis];
    if (axis + page.size() < axes.size()) {
      if (header.shape[axis] == 1) continue;
      if (letter == 'Q') letter = contains(axes, 'Z') || contains(order, 'Z') ? 'T' : 'Z';
      if (!contains("CZT", letter) || contains(order, letter)) return std::nullopt;
      order += letter;
    }
    extents[letter] = header.shape[axis];
  }
  for (const char letter : {'C', 'Z', 'T', 'Y', 'S'}) {
    if (extents.emplace(letter, 1).second && contains("CZT", letter)) order += letter;
  }
  const std::size_t channels = extents['C'];
  if (channels > most_channels) return std::nullopt;
  extents['C'] *= extents['S'];

  std::string text =
      concat("<OME xmlns='", ome_namespace,
             "'><Image ID='Image:0'><Pixels ID='Pixels:0' DimensionOrder='", order, "'");
  for (const char letter : order) text += concat(" Size", letter, "='", extents[letter], "'");
  if (extents['S'] > 1) text += concat(" Interleaved='", page == "YXS" ? "true" : "false", "'");
  text += physical_sizes(header.metadata.pixel_size) +
          time_increment(header.metadata.imagej_lines) + ">";
  for (std::size_t channel = 0; channel < channels; ++channel)
    text += concat("<Channel ID='Channel:0:", channel, "' SamplesPerPixel='", extents['S'], "'/>");
  return text + "</Pixels></Image></OME>";
}

}  // namespace mlbpgd::io
