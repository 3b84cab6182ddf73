// Data Exchange: views, flats, darks and angles are datasets of their own under /exchange.
#pragma once

#include <memory>

#include "io/codec.hpp"
#include "io/hdf5/node.hpp"

namespace mlbpgd::io::hdf5 {

/// Null if there is no /exchange/data.
std::unique_ptr<Decoder> open_exchange(const Node& root);

}  // namespace mlbpgd::io::hdf5
