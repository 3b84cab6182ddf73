// NeXus: one stack of frames, which image_key divides into projections, flats and darks.
#pragma once

#include <memory>

#include "io/codec.hpp"
#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

/// The projections. Null if the file has no NeXus entry.
std::unique_ptr<Decoder> open_nexus(const Node& root);

}  // namespace mlbpgd::io::hdf5
