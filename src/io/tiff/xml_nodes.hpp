// Finds XML elements by name, whatever their namespace prefix.
#pragma once

#include <pugixml.hpp>
#include <string_view>

namespace mlbpgd::io {

inline bool is_a(pugi::xml_node node, std::string_view name) {
  const std::string_view full = node.name();
  return full.substr(full.find(':') + 1) == name;
}

/// The first one; empty if there is none.
inline pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([name](pugi::xml_node node) { return is_a(node, name); });
}

}  // namespace mlbpgd::io
