#include "io/tiff/descriptions.hpp"

#include <algorithm>
#include <cmath>

#include "io/codec.hpp"
#include "io/header_dictionary.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

/// The description outlives tools that crop or resize the pages, so it may be stale.
bool ends_in_page(Extents shape, Extents page) {
  for (Extents* extents : {&shape, &page}) {
    extents->erase(std::remove(extents->begin(), extents->end(), 1), extents->end());
  }
  return shape.size() >= page.size() && std::equal(page.rbegin(), page.rend(), shape.rbegin());
}

/// An axis that we have no letter for, such as wavelength or angle, is no depth: it counts as C.
std::string known_axes(std::string_view given) {
  std::string axes;
  for (const char letter : given) {
    axes += letter == 'I' ? 'Q' : contains("TCSZYXQ", letter) ? letter : 'C';
  }
  if (ends_with(axes, "YXC")) axes.back() = 'S';
  return axes;
}

}  // namespace

std::optional<ValueScale> parse_scale(std::string_view step, std::string_view offset) {
  const ValueScale scale{parse_number(trim(step)).value_or(0),
                         parse_number(trim(offset)).value_or(NAN)};
  if (!(scale.step > 0) || !std::isfinite(scale.step + scale.offset)) return std::nullopt;
  return scale;
}

std::size_t Pages::extent(char axis) const {
  const std::size_t index = page.metadata.axes.find(axis);
  return index == std::string::npos ? 1 : page.shape[index];
}

Arrangement Arrangement::plain(const Pages& pages) { return of(pages, {pages.count}, "Q"); }

Arrangement Arrangement::of(const Pages& pages, const Extents& extents, std::string_view axes) {
  Arrangement arrangement{pages.page, checked_size(extents), {}};
  if (arrangement.count > max_pages)
    refuse("claims ", arrangement.count, " pages; the limit is ", max_pages);
  Header& header = arrangement.header;
  for (std::size_t axis = extents.size(); axis-- > 0;) {
    if (extents[axis] == 1) continue;
    header.shape.insert(header.shape.begin(), extents[axis]);
    header.metadata.axes.insert(0, 1, axes[axis]);
  }
  return arrangement;
}

std::optional<Arrangement> read_microscopy(const std::vector<std::string>& descriptions,
                                           const Pages& pages) {
  std::optional<Arrangement> stub;
  for (const auto read : {read_ome, read_imagej}) {
    for (const std::string& description : descriptions) {
      auto found = read(description, pages);
      if (found && !found->is_stub) return found;
      if (found) stub = std::move(found);
    }
  }
  return stub;
}

std::optional<Arrangement> read_shaped(std::string_view description, const Pages& pages) {
  if (!starts_with(description, "{")) return std::nullopt;
  auto shape = shape_at(dictionary_value(description, "shape"));
  if (!shape || shape->empty() || !ends_in_page(*shape, pages.page.shape)) return std::nullopt;
  const std::size_t count = checked_size(*shape) / checked_size(pages.page.shape);
  // Frames appended one by one each carry the shape of a frame.
  if (count == 1 && pages.count > 1) return std::nullopt;

  Arrangement arrangement{pages.page, count, {}};
  Header& header = arrangement.header;
  const std::string page_axes = header.metadata.axes;
  const auto given = quoted_string_at(dictionary_value(description, "axes"));
  if (given && given->size() == shape->size()) {
    header.metadata.axes = known_axes(*given);
  } else {
    while (shape->size() > 1 && shape->back() == 1 && header.shape.back() != 1) shape->pop_back();
    const std::string axes = std::string(shape->size(), 'Q') + page_axes;
    header.metadata.axes = axes.substr(page_axes.size());
    if (page_axes == "SYX") {
      header.warnings.push_back(concat("its ", pages.extent('S'),
                                       " planes are stored as colours, so they are not taken for "
                                       "depth; save a stack with photometric='minisblack'"));
    }
  }
  header.shape = *shape;
  const auto number = [&](std::string_view key) {
    const std::string_view value = dictionary_value(description, key);
    return value.substr(0, value.find_first_of(",}"));
  };
  header.scale = parse_scale(number("value_step"), number("value_offset"));
  if (count < pages.count) {
    header.warnings.push_back(
        concat("only its first array was read: ", count, " of ", pages.count, " pages"));
  }
  return arrangement;
}

std::string describe_shaped(const Header& header) {
  const std::string& axes = header.metadata.axes;
  return concat("{\"shape\": [", format_shape(header.shape, ", "), "]",
                axes == unnamed_axes(axes.size()) ? "" : ", \"axes\": \"" + axes + "\"",
                header.scale ? concat(", \"value_step\": ", header.scale->step,
                                      ", \"value_offset\": ", header.scale->offset)
                             : "",
                "}");
}

}  // namespace mlbpgd::io
