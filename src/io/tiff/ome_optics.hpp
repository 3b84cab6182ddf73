// The microscope of one Image in OME-XML.
#pragma once

#include <pugixml.hpp>

#include "io/image.hpp"

namespace mlbpgd::io {

/// `channels` are the indices of those that the file holds.
StatedOptics read_ome_optics(pugi::xml_node image, const Extents& channels);

}  // namespace mlbpgd::io
