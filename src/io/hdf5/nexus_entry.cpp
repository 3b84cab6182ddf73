#include "io/hdf5/nexus_entry.hpp"

#include <algorithm>
#include <map>

namespace mlbpgd::io::hdf5 {
namespace {

using GroupsByClass = std::map<std::string, std::vector<Node>>;

/// A group that states no class has the one that its name suggests, as NXentry for entry0000.
std::string class_of(const Node& group, const std::string& name) {
  const std::string stated = group.attribute("NX_class");
  return stated.empty() ? "NX" + name.substr(0, name.find_first_of("_0123456789")) : stated;
}

GroupsByClass groups_in(const Node& parent, std::vector<std::string>& broken_links) {
  std::vector<std::string> names = parent.children();
  const std::string preferred = parent.attribute("default");
  std::stable_partition(names.begin(), names.end(),
                        [&](const std::string& name) { return name == preferred; });
  GroupsByClass groups;
  for (const std::string& name : names) {
    try {
      const Node child = parent.at(name);
      if (child.is_group()) groups[class_of(child, name)].push_back(child);
    } catch (const BrokenLink& link) {
      broken_links.emplace_back(link.what());
    }
  }
  return groups;
}

void append(std::vector<Node>& nodes, const std::vector<Node>& more) {
  nodes.insert(nodes.end(), more.begin(), more.end());
}

Entry entry_of(const Node& group, GroupsByClass& members, std::vector<std::string>& broken_links) {
  Entry entry;
  entry.name = group.name();
  std::string definition = group.attribute("definition");
  try {
    if (group.has("definition")) definition = group.at("definition").text();
  } catch (const BrokenLink&) {
    definition.clear();
  }
  entry.is_nxtomo = definition == "NXtomo";
  entry.samples = members["NXsample"];
  entry.plots = members["NXdata"];
  for (const Node& instrument : members["NXinstrument"]) {
    GroupsByClass devices = groups_in(instrument, broken_links);
    append(entry.detectors, devices["NXdetector"]);
    append(entry.positioners, devices["NXpositioner"]);
  }
  append(entry.detectors, members["NXdetector"]);
  return entry;
}

}  // namespace

std::vector<Entry> find_entries(const Node& root, std::vector<std::string>& broken_links) {
  std::vector<Entry> entries;
  GroupsByClass top = groups_in(root, broken_links);
  for (const Node& group : top["NXentry"]) {
    GroupsByClass members = groups_in(group, broken_links);
    entries.push_back(entry_of(group, members, broken_links));
    append(members["NXsubentry"], members["NXentry"]);
    for (const Node& inner : members["NXsubentry"]) {
      GroupsByClass inner_members = groups_in(inner, broken_links);
      entries.push_back(entry_of(inner, inner_members, broken_links));
    }
  }
  std::stable_partition(entries.begin(), entries.end(),
                        [](const Entry& entry) { return entry.is_nxtomo; });
  return entries;
}

}  // namespace mlbpgd::io::hdf5
