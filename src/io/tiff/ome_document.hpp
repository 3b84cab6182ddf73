// New OME-XML, of the 2016-06 schema.
#pragma once

#include <optional>
#include <string>

#include "io/image.hpp"

namespace mlbpgd::io {

inline constexpr const char* ome_namespace = "http://www.openmicroscopy.org/Schemas/OME/2016-06";
/// The schema's name for lengths that have no unit.
inline constexpr const char* ome_unitless = "reference frame";

/// An Image with its axes, channels and pixel size, but no pixel type or TiffData yet. Nothing for
/// axes that OME lacks; one that the array does not name is depth, or else time.
std::optional<std::string> new_ome_document(const Header& header);

}  // namespace mlbpgd::io
