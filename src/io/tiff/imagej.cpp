// ImageJ's description: lines of key=value.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/tiff/descriptions.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::string_view hyperstack_axes = "TZC";
constexpr std::array<std::string_view, 3> hyperstack_keys{"frames", "slices", "channels"};

/// Not among these: the display range and the calibration of integers, which go stale.
constexpr std::array<std::string_view, 10> lasting_keys{
    "mode",    "loop",    "finterval", "fps",     "tunit",
    "xorigin", "yorigin", "zorigin",   "inverty", "hyperstack"};

class Entries {
 public:
  explicit Entries(std::string_view description) {
    for (const std::string_view line : split(description, '\n')) {
      const std::size_t equals = line.find('=');
      if (equals == std::string_view::npos) continue;
      values_[trim(line.substr(0, equals))] = trim(line.substr(equals + 1));
    }
  }

  std::string_view text(std::string_view key) const {
    const auto entry = values_.find(key);
    return entry == values_.end() ? std::string_view() : entry->second;
  }

  std::size_t count(std::string_view key, std::size_t otherwise) const {
    if (text(key).empty()) return otherwise;
    const double value = parse_number(text(key)).value_or(0);
    if (!(value >= 1 && value <= max_extent) || value != std::floor(value)) {
      refuse("has a damaged ImageJ description: ", key, " is ", excerpt(text(key)));
    }
    return static_cast<std::size_t>(value);
  }

 private:
  std::map<std::string_view, std::string_view> values_;
};

/// The extents of T, Z and C.
Extents hyperstack_extents(const Entries& entries, const Pages& pages) {
  Extents extents;
  for (const std::string_view key : hyperstack_keys) extents.push_back(entries.count(key, 1));
  const std::size_t product = checked_size(extents);
  // Some writers count a page's colours as channels.
  if (extents[2] > 1 && extents[2] == pages.extent('S') && product == pages.count * extents[2]) {
    extents[2] = 1;
    return extents;
  }
  const std::size_t images = entries.count("images", product == 1 ? pages.count : product);
  if (product == 1) extents[1] = images == 1 ? pages.count : images;
  const std::size_t count = checked_size(extents);
  if ((product > 1 && count != images) || (pages.count > 1 && count != pages.count)) {
    refuse("does not match its ImageJ description, which gives ", images, " images as ",
           format_shape(extents), " (frames, slices, channels); the file has ", pages.count);
  }
  return extents;
}

/// In the unit of X. A unit of Y or Z that cannot be converted stays in the description.
void read_pixel_size(const Entries& entries, Metadata& metadata) {
  PixelSize& size = metadata.pixel_size;
  const std::string_view unit = entries.text("unit");
  // Micro-Manager gives the resolution for each centimetre, as its tag says, and shows microns.
  const bool tagged = size.unit == "cm" && length_unit(unit) != nullptr;
  if (tagged) {
    size.x = convert_length(size.x, "cm", unit);
    size.y = convert_length(size.y, "cm", unit);
  }
  if (!unit.empty()) size.unit = unit;
  const double spacing = parse_number(entries.text("spacing")).value_or(0);
  if (std::isfinite(spacing)) size.z = spacing;

  const auto convert = [&](const char* key, double& step) {
    const std::string_view own = entries.text(key);
    if (own.empty() || step == 0) return true;
    const double converted = convert_length(step, own, size.unit);
    if (converted != 0) step = converted;
    if (converted == 0) metadata.imagej_lines.push_back(concat(key, '=', own));
    return converted != 0;
  };
  if (!tagged) convert("yunit", size.y);
  if (!convert("zunit", size.z))
    metadata.imagej_lines.push_back(concat("spacing=", std::exchange(size.z, 0)));
}

/// ImageJ reads its description as Latin-1.
std::string ascii_name(const std::string& unit) {
  const bool ascii =
      std::all_of(unit.begin(), unit.end(), [](unsigned char c) { return c < 0x80; });
  return ascii || length_unit(unit) == nullptr ? unit : length_unit(unit)->imagej;
}

}  // namespace

std::optional<Arrangement> read_imagej(std::string_view description, const Pages& pages) {
  if (!starts_with(description, "ImageJ=") && !starts_with(description, "SCIFIO=")) {
    return std::nullopt;
  }
  const Entries entries(description);
  const Extents extents = hyperstack_extents(entries, pages);

  // "order" names the fastest axis first.
  const std::string order =
      entries.text("order").empty() ? "czt" : lowercase(entries.text("order"));
  const std::string_view letters = "tzc";
  if (!std::is_permutation(order.begin(), order.end(), letters.begin(), letters.end())) {
    refuse("has a damaged ImageJ description: order is ", excerpt(order));
  }
  Extents ordered;
  std::string axes;
  for (auto letter = order.rbegin(); letter != order.rend(); ++letter) {
    ordered.push_back(extents[letters.find(*letter)]);
    axes += hyperstack_axes[letters.find(*letter)];
  }

  Arrangement arrangement = Arrangement::of(pages, ordered, axes);
  Metadata& metadata = arrangement.header.metadata;
  read_pixel_size(entries, metadata);
  for (const std::string_view key : lasting_keys) {
    if (!entries.text(key).empty())
      metadata.imagej_lines.push_back(concat(key, '=', entries.text(key)));
  }
  // Function 0 is a straight line.
  if (entries.text("cf") == "0")
    arrangement.header.scale = parse_scale(entries.text("c1"), entries.text("c0"));
  if (!entries.text("cf").empty() && !arrangement.header.scale) {
    arrangement.header.warnings.emplace_back(
        "ImageJ's calibration of the values was not applied; convert to 32-bit there to use it");
  }
  return arrangement;
}

std::optional<std::string> describe_imagej(const Header& header, bool needed) {
  const Metadata& metadata = header.metadata;
  const PixelSize& size = metadata.pixel_size;
  const std::size_t leading = metadata.axes.find("YX");
  if (leading == std::string::npos) return std::nullopt;
  const std::string page_axes = metadata.axes.substr(leading);
  if (page_axes != "YX" && page_axes != "YXS") return std::nullopt;

  needed = needed || !size.unit.empty() || header.scale;
  std::string counts;
  std::size_t images = 1;
  std::size_t next = 0;
  for (std::size_t axis = 0; axis < leading; ++axis) {
    // A series of calibrated planes has no named depth, but its unit needs this description.
    const bool depth = metadata.axes[axis] == 'Q' && needed && header.shape[axis] > 1;
    next = hyperstack_axes.find(depth ? 'Z' : metadata.axes[axis], next);
    if (next == std::string_view::npos) return std::nullopt;
    counts.insert(0, concat(hyperstack_keys[next++], '=', header.shape[axis], '\n'));
    images *= header.shape[axis];
  }
  if (leading == 0 && !needed && metadata.imagej_lines.empty()) return std::nullopt;

  // Told how many images follow, ImageJ skips their directories, and then fails on 16-bit colour.
  const bool counted = page_axes == "YX" || !header.scale;
  std::string text =
      concat("ImageJ=1.11a\n", counted ? concat("images=", images, '\n') : "", counts);
  if (leading > 1) text += "hyperstack=true\n";
  if (!size.unit.empty()) text += concat("unit=", ascii_name(size.unit), '\n');
  if (const auto scale = header.scale)
    text += concat("cf=0\nc0=", scale->offset, "\nc1=", scale->step, "\nvunit=Gray Value\n");
  if (size.z != 0) text += concat("spacing=", size.z, '\n');
  for (const std::string& line : metadata.imagej_lines) {
    if (!contains(text, '\n' + line.substr(0, line.find('=') + 1))) text += line + '\n';
  }
  return text;
}

}  // namespace mlbpgd::io
