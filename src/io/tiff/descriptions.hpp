// The three conventions by which a TIFF's description arranges its pages into an array.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

/// What the file really holds.
struct Pages {
  std::size_t count = 1;
  /// YX, YXS or SYX, with the pixel size that the tags give.
  Header page;

  std::size_t extent(char axis) const;
};

struct Arrangement {
  /// From the pages alone, with a leading axis Q if there are several.
  static Arrangement plain(const Pages& pages);

  /// From the extents of the axes that count pages; those of length 1 are left out.
  static Arrangement of(const Pages& pages, const Extents& extents, std::string_view axes);

  Header header;
  /// How many pages the array has. More than the file has directories means that they follow the
  /// first page's values without any.
  std::size_t count = 1;
  /// The directory of each page; empty if they come in order.
  std::vector<std::size_t> order;
  /// The description leaves the axes to another file.
  bool is_stub = false;
};

/// Nothing unless both are finite numbers, and the step is positive.
std::optional<ValueScale> parse_scale(std::string_view step, std::string_view offset);

// Each reader gives nothing for a description that is not of its kind, and refuses one that
// contradicts the file. Each writer gives nothing for an array that its convention cannot hold.

std::optional<Arrangement> read_imagej(std::string_view description, const Pages& pages);
/// Unless it is `needed`, also nothing where it would name an unnamed axis and add nothing else.
std::optional<std::string> describe_imagej(const Header& header, bool needed = false);

std::optional<Arrangement> read_ome(std::string_view description, const Pages& pages);
std::optional<std::string> describe_ome(const Header& header, std::size_t value_bytes);

/// OME's if it gives the axes, and otherwise ImageJ's.
std::optional<Arrangement> read_microscopy(const std::vector<std::string>& descriptions,
                                           const Pages& pages);

/// tifffile's {"shape": [...], "axes": "..."}, which holds any array.
std::optional<Arrangement> read_shaped(std::string_view description, const Pages& pages);
std::string describe_shaped(const Header& header);

}  // namespace mlbpgd::io
