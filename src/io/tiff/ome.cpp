// OME-TIFF's description: XML, of which we read one Image's Pixels.
#include <algorithm>
#include <array>
#include <cmath>
#include <pugixml.hpp>

#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/samples.hpp"
#include "io/tiff/descriptions.hpp"
#include "io/tiff/ome_document.hpp"
#include "io/tiff/ome_optics.hpp"
#include "io/tiff/xml_nodes.hpp"

namespace mlbpgd::io {
namespace {

using Node = pugi::xml_node;
constexpr std::string_view plane_axes = "TZC";
constexpr const char* micrometre = "\u00b5m";
constexpr const char* scale_id = "Annotation:mlbpgd:scale";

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

/// The indices along an axis at which the file has planes, rising.
Extents indices_held(const Placement& placement, const Grid& grid, std::size_t axis) {
  std::size_t stride = 1;
  for (std::size_t later = axis + 1; later < grid.extents.size(); ++later)
    stride *= grid.extents[later];
  Extents held;
  for (const auto& pair : placement) held.push_back(pair[0] / stride % grid.extents[axis]);
  std::sort(held.begin(), held.end());
  held.erase(std::unique(held.begin(), held.end()), held.end());
  return held;
}

/// One file of several, or an aborted acquisition, is an array if its planes fill a box.
Extents box_of(const Placement& placement, const Grid& grid) {
  Extents box;
  for (std::size_t axis = 0; axis < grid.extents.size(); ++axis)
    box.push_back(indices_held(placement, grid, axis).size());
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
    return std::isfinite(value) ? convert_length(value, unit(axis), unit('X')) : 0;
  };
  if (step('X') <= 0) {
    size.z = convert_length(step('Z'), unit('X'), size.unit);
    return;
  }
  size = {step('X'), step('Y'), step('Z'), unit('X') == micrometre ? "micron" : unit('X')};
  if (size.unit == ome_unitless) size.unit.clear();
}

/// Each position's file of a set may describe them all. The first, unless it lies in other files.
Node own_image(Node root, const std::vector<Node>& images) {
  const std::string_view own = root.attribute("UUID").value();
  for (const Node image : images) {
    for (const Node data : children(child(image, "Pixels"), "TiffData")) {
      const std::string_view file = trim(child(data, "UUID").child_value());
      if (own.empty() || file.empty() || file == own) return image;
    }
  }
  return images.empty() ? Node() : images[0];
}

Node scale_annotation(Node root) {
  return child(root, "StructuredAnnotations").find_child_by_attribute("ID", scale_id);
}

std::optional<ValueScale> read_scale(Node root) {
  const Node entries = scale_annotation(root).child("Value");
  const auto entry = [&](const char* key) {
    return entries.find_child_by_attribute("K", key).child_value();
  };
  return parse_scale(entry("value_step"), entry("value_offset"));
}

/// OME has no field for it, so it is an annotation of the image.
void write_scale(Node root, Node image, const std::optional<ValueScale>& scale) {
  Node annotations = child(root, "StructuredAnnotations");
  annotations.remove_child(scale_annotation(root));
  image.remove_child(image.find_child_by_attribute("ID", scale_id));
  if (!scale) return;
  if (!annotations) annotations = root.insert_child_after("StructuredAnnotations", image);
  const std::string text =
      concat("<MapAnnotation ID='", scale_id, "'><Value><M K='value_step'>", scale->step,
             "</M><M K='value_offset'>", scale->offset, "</M></Value></MapAnnotation>");
  annotations.append_buffer(text.data(), text.size());
  image.append_child("AnnotationRef").append_attribute("ID").set_value(scale_id);
}

void set(Node node, const std::string& name, const std::string& value) {
  pugi::xml_attribute attribute = node.attribute(name.c_str());
  (attribute ? attribute : node.append_attribute(name.c_str())).set_value(value.c_str());
}

/// Where it differs from the one that is there. Centimetres are the tags', and may be a printer's.
void write_pixel_size(Node pixels, const PixelSize& size) {
  if (size.unit == "cm") return;
  PixelSize stated;
  read_pixel_size(pixels, stated);
  for (const auto& [axis, step] :
       {std::pair{'X', &PixelSize::x}, {'Y', &PixelSize::y}, {'Z', &PixelSize::z}}) {
    const double microns = convert_length(std::abs(size.*step), size.unit, "um");
    if (microns == 0 || microns == convert_length(stated.*step, stated.unit, "um")) continue;
    set(pixels, concat("PhysicalSize", axis), concat(microns));
    pixels.remove_attribute(concat("PhysicalSize", axis, "Unit").c_str());
  }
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
  const Node root = child(document, "OME");
  if (header.scale && root.attribute("xmlns").value() != std::string_view(ome_namespace))
    return false;
  const Grid grid(child(own_image(root, children(root, "Image")), "Pixels"), {1, header});
  const Header leading = Arrangement::of({}, grid.extents, grid.axes).header;
  const std::string& axes = header.metadata.axes;
  const std::string& letters = leading.metadata.axes;
  return (axes == letters + "YX" || axes == letters + "YXS" || axes == letters + "SYX") &&
         std::equal(leading.shape.begin(), leading.shape.end(), header.shape.begin());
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
  const Node pixels = child(own_image(root, images), "Pixels");
  if (!pixels) {
    Arrangement arrangement = Arrangement::plain(pages);
    arrangement.is_stub = true;
    if (pages.count > 1) {
      arrangement.header.warnings.emplace_back(
          "its OME-XML does not give the axes, so its pages are one stack; --axes splits them");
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
  header.metadata.optics =
      read_ome_optics(pixels.parent(), indices_held(placement, grid, grid.axes.find('C')));
  header.scale = read_scale(root);
  if (placement.size() == grid.size) {
    header.metadata.ome_xml = description;
  } else {
    header.warnings.push_back(concat("holds only ", placement.size(), " of the ", grid.size,
                                     " planes of its OME data set"));
  }
  if (images.size() > 1) {
    header.warnings.push_back(concat("only ",
                                     pixels.parent() == images[0] ? "the first" : "this file's own",
                                     " of its ", images.size(), " images was read"));
  }
  return arrangement;
}

std::optional<std::string> describe_ome(const Header& header, std::size_t value_bytes) {
  pugi::xml_document document;
  const bool is_kept = load_kept_document(document, header);
  if (!is_kept) {
    const std::optional<std::string> text = new_ome_document(header);
    if (!text) return std::nullopt;
    document.load_string(text->c_str());
  }
  Node root = child(document, "OME");
  const auto images = children(root, "Image");
  const Node image = own_image(root, images);
  root.remove_attribute("UUID");
  for (const Node other : images) {
    if (other != image) root.remove_child(other);
  }
  // These refer to the other images.
  for (const char* name : {"Project", "Dataset", "Folder", "Screen", "Plate"}) {
    for (const Node group : children(root, name)) root.remove_child(group);
  }
  write_scale(root, image, header.scale);

  Node pixels = child(image, "Pixels");
  set(pixels, pixels.attribute("PixelType") ? "PixelType" : "Type",
      value_bytes == 2   ? "uint16"
      : value_bytes == 4 ? "float"
                         : "double");
  if (is_kept) write_pixel_size(pixels, header.metadata.pixel_size);
  for (const char* name : {"PhysicalSizeXUnit", "PhysicalSizeYUnit", "PhysicalSizeZUnit"}) {
    if (const LengthUnit* unit = length_unit(pixels.attribute(name).value()))
      set(pixels, name, unit->ome);
  }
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
  set(data, "IFD", "0");
  set(data, "PlaneCount", concat(Grid(pixels, {1, header}).size));

  StringWriter writer;
  root.print(writer, "", pugi::format_raw);
  return writer.text;
}

}  // namespace mlbpgd::io
