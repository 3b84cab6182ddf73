#include "io/tiff/ome_optics.hpp"

#include <algorithm>
#include <cmath>
#include <map>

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

/// The one that the image names, or else the only one of its instrument.
Node objective_of(Node image) {
  const std::string_view wanted = child(image, "ObjectiveSettings").attribute("ID").value();
  const std::string_view own = child(image, "InstrumentRef").attribute("ID").value();
  std::vector<Node> instruments = children(image.parent(), "Instrument");
  const auto others = std::stable_partition(instruments.begin(), instruments.end(), [&](Node node) {
    return !own.empty() && own == node.attribute("ID").value();
  });
  std::vector<Node> possible;
  for (auto instrument = instruments.begin(); instrument != instruments.end(); ++instrument) {
    for (const Node objective : children(*instrument, "Objective")) {
      if (!wanted.empty() && wanted == objective.attribute("ID").value()) return objective;
      if (instrument < others || others == instruments.begin()) possible.push_back(objective);
    }
  }
  return possible.size() == 1 ? possible[0] : Node();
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

StatedOptics read_ome_optics(Node image, const Extents& channels) {
  const Node settings = child(image, "ObjectiveSettings");
  const Node objective = objective_of(image);

  StatedOptics optics;
  optics.numerical_aperture = positive(objective, "LensNA");
  optics.immersion_index = immersion_index(objective, settings);
  optics.magnification = positive(objective, "CalibratedMagnification");
  if (!optics.magnification) optics.magnification = positive(objective, "NominalMagnification");
  const std::vector<Node> all = children(child(image, "Pixels"), "Channel");
  for (const std::size_t index : channels) {
    optics.channels.push_back(read_channel(index < all.size() ? all[index] : Node()));
    optics.channels.back().index = index;
  }
  return optics;
}

}  // namespace mlbpgd::io
