// OME-TIFF's description: XML, of which we read the first Image's Pixels.
#include <algorithm>
#include <array>
#include <cmath>
#include <pugixml.hpp>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/samples.hpp"
#include "io/tiff/descriptions.hpp"

namespace mlbpgd::io {
namespace {

using Node = pugi::xml_node;
constexpr std::string_view plane_axes = "TZC";
constexpr const char* micrometre = "\u00b5m";

/// Elements by their name without its namespace prefix.
std::vector<Node> children(Node parent, std::string_view name) {
  std::vector<Node> found;
  for (const Node node : parent.children()) {
    const std::string_view full = node.name();
    if (full.substr(full.find(':') + 1) == name) found.push_back(node);
  }
  return found;
}

Node child(Node parent, std::string_view name) {
  const auto found = children(parent, name);
  return found.empty() ? Node() : found[0];
}

std::size_t count_in(Node node, const std::string& name, std::size_t otherwise) {
  const pugi::xml_attribute attribute = node.attribute(name.c_str());
  if (!attribute) return otherwise;
  const auto count = parse_count(trim(attribute.value()));
  if (!count) refuse("has damaged OME-XML: ", name, " is ", excerpt(attribute.value()));
  return *count;
}

/// The axes that count pages, slowest first.
struct Grid {
  Grid(Node pixels, const Pages& pages) {
    const std::string_view order = pixels.attribute("DimensionOrder").value();
    if (!starts_with(order, "XY") || !std::is_permutation(order.begin() + 2, order.end(),
                                                          plane_axes.begin(), plane_axes.end())) {
      refuse("has damaged OME-XML: DimensionOrder is ", excerpt(order));
    }
    axes.assign(order.rbegin(), order.rend() - 2);
    for (const char axis : axes) extents.push_back(count_in(pixels, concat("Size", axis), 1));
    // SizeC counts a page's colour samples too.
    std::size_t& channels = extents[axes.find('C')];
    if (channels % pages.extent('S') == 0) channels /= pages.extent('S');
    size = checked_size(extents);
  }

  std::size_t first_plane(Node data) const {
    std::size_t plane = 0;
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      const std::size_t index = count_in(data, concat("First", axes[axis]), 0);
      if (index >= extents[axis]) refuse("has damaged OME-XML: First", axes[axis], " is ", index);
      plane = plane * extents[axis] + index;
    }
    return plane;
  }

  std::string axes;
  Extents extents;
  std::size_t size;
};

/// Pairs of a plane and its directory, sorted, for the planes that this file holds.
using Placement = std::vector<std::array<std::size_t, 2>>;

Placement place_planes(Node root, Node pixels, const Grid& grid, std::size_t directories) {
  auto entries = children(pixels, "TiffData");
  if (entries.empty()) entries.emplace_back();
  std::string_view own = root.attribute("UUID").value();
  const bool identified = !own.empty();
  Placement placement;
  for (const Node data : entries) {
    const std::string_view file = trim(child(data, "UUID").child_value());
    if (own.empty()) own = file;
    if (!file.empty() && file != own) {
      if (identified) continue;
      refuse("is part of an OME data set in several files, and does not say which part");
    }
    const std::size_t plane = grid.first_plane(data);
    const std::size_t first = count_in(data, "IFD", 0);
    const std::size_t implied = data.attribute("IFD") ? 1 : grid.size - plane;
    const std::size_t count = count_in(data, "PlaneCount", count_in(data, "NumPlanes", implied));
    if (first > directories || count > directories - first || count > grid.size - plane ||
        placement.size() + count > 2 * directories) {
      refuse("is truncated or does not match its OME-XML, which gives ", format_shape(grid.extents),
             " planes (", grid.axes, "); the file has ", directories);
    }
    for (std::size_t i = 0; i < count; ++i) placement.push_back({plane + i, first + i});
  }
  std::sort(placement.begin(), placement.end());
  placement.erase(std::unique(placement.begin(), placement.end()), placement.end());
  return placement;
}

/// One file of several, or an aborted acquisition, is an array if its planes fill a box.
Extents box_of(const Placement& placement, const Grid& grid) {
  Extents box(grid.extents.size());
  std::size_t stride = 1;
  for (std::size_t axis = box.size(); axis-- > 0; stride *= grid.extents[axis]) {
    Extents seen;
    for (const auto& pair : placement) seen.push_back(pair[0] / stride % grid.extents[axis]);
    std::sort(seen.begin(), seen.end());
    box[axis] = static_cast<std::size_t>(std::unique(seen.begin(), seen.end()) - seen.begin());
  }
  const auto same_plane = [](const auto& a, const auto& b) { return a[0] == b[0]; };
  if (placement.empty() || checked_size(box) != placement.size() ||
      std::adjacent_find(placement.begin(), placement.end(), same_plane) != placement.end()) {
    refuse("holds ", placement.size(), " of the ", format_shape(grid.extents), " planes (",
           grid.axes, ") in its OME-XML, and they make no whole stack");
  }
  return box;
}

void read_pixel_size(Node pixels, PixelSize& size) {
  const auto unit = [&](char axis) -> std::string {
    return pixels.attribute(concat("PhysicalSize", axis, "Unit").c_str()).as_string(micrometre);
  };
  const auto step = [&](char axis) {
    const char* text = pixels.attribute(concat("PhysicalSize", axis).c_str()).value();
    const double value = parse_number(text).value_or(0);
    return std::isfinite(value) && unit(axis) == unit('X') ? value : 0;
  };
  if (step('X') <= 0) return;
  size = {step('X'), step('Y'), step('Z'), unit('X') == micrometre ? "micron" : unit('X')};
}

void set(Node node, const std::string& name, const std::string& value) {
  pugi::xml_attribute attribute = node.attribute(name.c_str());
  (attribute ? attribute : node.append_attribute(name.c_str())).set_value(value.c_str());
}

/// The input's XML, unless the axes have been renamed since.
bool load_kept_document(pugi::xml_document& document, const Header& header) {
  const std::string& xml = header.metadata.ome_xml;
  // pugixml removes a subtree by recursion.
  const auto too_deep = [](Node node) {
    int depth = 0;
    for (; node && depth < 100; node = node.parent()) ++depth;
    return depth == 100;
  };
  if (!document.load_buffer(xml.data(), xml.size()) || document.find_node(too_deep)) return false;
  const Grid grid(child(child(child(document, "OME"), "Image"), "Pixels"), {1, header});
  const std::string leading = Arrangement::of({}, grid.extents, grid.axes).header.metadata.axes;
  const std::string& axes = header.metadata.axes;
  return axes == leading + "YX" || axes == leading + "YXS" || axes == leading + "SYX";
}

/// For axes in an order that ImageJ's description cannot give.
bool start_document(pugi::xml_document& document, const Header& header) {
  const std::string& axes = header.metadata.axes;
  if (!ends_with(axes, "YX") || axes.size() < 4) return false;
  std::string order = axes.substr(0, axes.size() - 2);
  for (const char axis : plane_axes) {
    if (!contains(order, axis)) order.insert(0, 1, axis);
  }
  // Each channel takes an element.
  constexpr std::size_t most_channels = 1024;
  const Pages whole{1, header};
  if (order.size() != plane_axes.size() || whole.extent('C') > most_channels) return false;

  document.load_string(
      "<OME xmlns='http://www.openmicroscopy.org/Schemas/OME/2016-06'>"
      "<Image ID='Image:0'><Pixels ID='Pixels:0'/></Image></OME>");
  Node pixels = document.first_child().first_child().first_child();
  set(pixels, "DimensionOrder", "XY" + std::string(order.rbegin(), order.rend()));
  for (const char axis : order + "YX")
    set(pixels, concat("Size", axis), concat(whole.extent(axis)));
  const PixelSize& size = header.metadata.pixel_size;
  const bool microns = size.unit == "micron" || size.unit == "um" || size.unit == "\\u00B5m";
  for (const auto& [axis, step] : {std::pair{'X', size.x}, {'Y', size.y}, {'Z', size.z}}) {
    if (step <= 0 || size.unit.empty()) continue;
    set(pixels, concat("PhysicalSize", axis), concat(step));
    if (!microns) set(pixels, concat("PhysicalSize", axis, "Unit"), size.unit);
  }
  for (std::size_t channel = 0; channel < whole.extent('C'); ++channel) {
    const Node node = pixels.append_child("Channel");
    set(node, "ID", concat("Channel:0:", channel));
    set(node, "SamplesPerPixel", "1");
  }
  return true;
}

struct StringWriter : pugi::xml_writer {
  void write(const void* bytes, std::size_t count) override {
    text.append(static_cast<const char*>(bytes), count);
  }
  std::string text = R"(<?xml version="1.0" encoding="UTF-8"?>)";
};

}  // namespace

std::optional<Arrangement> read_ome(std::string_view description, const Pages& pages) {
  if (!contains(description, "<OME") && !contains(description, ":OME>")) return std::nullopt;
  pugi::xml_document document;
  const auto parsed = document.load_buffer(description.data(), description.size());
  if (!parsed) refuse("has damaged OME-XML: ", parsed.description());
  const Node root = child(document, "OME");
  const auto images = children(root, "Image");
  const Node pixels = images.empty() ? Node() : child(images[0], "Pixels");
  if (!pixels) {
    Arrangement arrangement = Arrangement::plain(pages);
    if (pages.count > 1) {
      arrangement.header.warnings.emplace_back(
          "its OME-XML does not give the axes, so its pages are one stack, channels or not");
    }
    return arrangement;
  }
  const Extents claimed{count_in(pixels, "SizeY", 0), count_in(pixels, "SizeX", 0)};
  const Extents real{pages.extent('Y'), pages.extent('X')};
  if (claimed != real) {
    refuse("has pages of ", format_shape(real), ", but its OME-XML gives ", format_shape(claimed));
  }

  const Grid grid(pixels, pages);
  const Placement placement = place_planes(root, pixels, grid, pages.count);
  Arrangement arrangement = Arrangement::of(pages, box_of(placement, grid), grid.axes);
  for (const auto& pair : placement) arrangement.order.push_back(pair[1]);
  Header& header = arrangement.header;
  read_pixel_size(pixels, header.metadata.pixel_size);
  if (placement.size() == grid.size) {
    header.metadata.ome_xml = description;
  } else {
    header.warnings.push_back(concat("holds only ", placement.size(), " of the ", grid.size,
                                     " planes of its OME data set"));
  }
  if (images.size() > 1) {
    header.warnings.push_back(concat("only the first of its ", images.size(), " images was read"));
  }
  return arrangement;
}

std::optional<std::string> describe_ome(const Header& header, std::size_t value_bytes) {
  pugi::xml_document document;
  if (!load_kept_document(document, header) && !start_document(document, header))
    return std::nullopt;
  Node root = child(document, "OME");
  const auto images = children(root, "Image");
  root.remove_attribute("UUID");
  for (std::size_t i = 1; i < images.size(); ++i) root.remove_child(images[i]);
  for (const Node plate : children(root, "Plate")) root.remove_child(plate);

  Node pixels = child(images[0], "Pixels");
  set(pixels, pixels.attribute("PixelType") ? "PixelType" : "Type",
      value_bytes == 4 ? "float" : "double");
  if (pixels.attribute("BigEndian")) set(pixels, "BigEndian", big_endian_host ? "true" : "false");
  pixels.remove_attribute("SignificantBits");
  for (const char* name : {"TiffData", "BinData", "MetadataOnly"}) {
    for (const Node node : children(pixels, name)) pixels.remove_child(node);
  }
  const std::string_view full = pixels.name();
  const std::string name = concat(full.substr(0, full.find(':') + 1), "TiffData");
  const Node plane = child(pixels, "Plane");
  const Node data =
      plane ? pixels.insert_child_before(name.c_str(), plane) : pixels.append_child(name.c_str());
  const Pages whole{1, header};
  set(data, "IFD", "0");
  set(data, "PlaneCount", concat(whole.extent('T') * whole.extent('Z') * whole.extent('C')));

  StringWriter writer;
  root.print(writer, "", pugi::format_raw);
  return writer.text;
}

}  // namespace mlbpgd::io
