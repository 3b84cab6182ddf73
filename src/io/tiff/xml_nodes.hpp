// Finds XML elements by name, whatever their namespace prefix.
#pragma once

#include <pugixml.hpp>
#include <string_view>
#include <vector>

namespace mlbpgd::io {

inline bool is_a(pugi::xml_node node, std::string_view name) {
  const std::string_view full = node.name();
  return full.substr(full.find(':') + 1) == name;
}

inline std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent.children()) {
    if (is_a(node, name)) found.push_back(node);
  }
  return found;
}

/// The first one; empty if there is none.
inline pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([name](pugi::xml_node node) { return is_a(node, name); });
}

}  // namespace mlbpgd::io
