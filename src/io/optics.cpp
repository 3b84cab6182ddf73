#include "io/optics.hpp"

#include "io_config.hpp"

#if MLBPGD_TIFF
#include <cmath>
#include <map>
#include <pugixml.hpp>

#include "io/length_unit.hpp"
#include "io/text.hpp"
#include "io/tiff/xml_nodes.hpp"

namespace mlbpgd::io {
namespace {

using Node = pugi::xml_node;
using Stated = std::optional<double>;

Stated positive(Node node, const std::string& name) {
  const double value = parse_number(trim(node.attribute(name.c_str()).value())).value_or(0);
  return value > 0 && std::isfinite(value) ? Stated(value) : std::nullopt;
}

Stated look_up(const std::map<std::string, double>& table, const char* key) {
  const auto found = table.find(key);
  return found == table.end() ? std::nullopt : Stated(found->second);
}

Stated nanometres(Node node, const std::string& name, const char* usual_unit) {
  const char* unit = node.attribute((name + "Unit").c_str()).as_string(usual_unit);
  const double length = convert_length(positive(node, name).value_or(0), unit, "nm");
  return length > 0 ? Stated(length) : std::nullopt;
}

/// The one that the image names, or else the only one.
Node objective_of(Node root, Node settings) {
  const std::string_view wanted = settings.attribute("ID").value();
  std::vector<Node> all;
  for (const Node instrument : root.children()) {
    for (const Node part : instrument.children()) {
      if (!is_a(instrument, "Instrument") || !is_a(part, "Objective")) continue;
      if (!wanted.empty() && wanted == part.attribute("ID").value()) return part;
      all.push_back(part);
    }
  }
  return all.size() == 1 ? all[0] : Node();
}

Stated immersion_index(Node objective, Node settings) {
  static const std::map<std::string, double> media{
      {"Oil", 1.515}, {"Water", 1.333}, {"WaterDipping", 1.333}, {"Glycerol", 1.47}, {"Air", 1}};
  Stated named = look_up(media, objective.attribute("Immersion").value());
  if (!named) named = look_up(media, settings.attribute("Medium").value());
  // Some programs store the sample's index here, which shows when it is below the aperture.
  const Stated stated = positive(settings, "RefractiveIndex");
  return stated > positive(objective, "LensNA") || !named ? stated : named;
}

StatedOptics::Channel read_channel(Node node) {
  StatedOptics::Channel channel{
      nanometres(node, "EmissionWavelength", "nm"), nanometres(node, "ExcitationWavelength", "nm"),
      nanometres(node, "PinholeSize", "um"), node.attribute("AcquisitionMode").value()};
  if (!channel.excitation) {
    channel.excitation = nanometres(child(node, "LightSourceSettings"), "Wavelength", "nm");
  }
  return channel;
}

}  // namespace

StatedOptics stated_optics(const Metadata& metadata) {
  pugi::xml_document document;
  if (!document.load_buffer(metadata.ome_xml.data(), metadata.ome_xml.size())) return {};
  const Node root = child(document, "OME");
  const Node image = child(root, "Image");
  const Node pixels = child(image, "Pixels");
  const Node settings = child(image, "ObjectiveSettings");
  const Node objective = objective_of(root, settings);

  StatedOptics optics;
  optics.numerical_aperture = positive(objective, "LensNA");
  optics.immersion_index = immersion_index(objective, settings);
  optics.magnification = positive(objective, "CalibratedMagnification");
  if (!optics.magnification) optics.magnification = positive(objective, "NominalMagnification");
  for (std::size_t axis = 0; axis < optics.voxel.size(); ++axis) {
    optics.voxel[axis] = nanometres(pixels, concat("PhysicalSize", "ZYX"[axis]), "um");
  }
  for (const Node node : pixels.children()) {
    if (is_a(node, "Channel")) optics.channels.push_back(read_channel(node));
  }
  return optics;
}

}  // namespace mlbpgd::io
#else
mlbpgd::io::StatedOptics mlbpgd::io::stated_optics(const Metadata& /*metadata*/) { return {}; }
#endif
