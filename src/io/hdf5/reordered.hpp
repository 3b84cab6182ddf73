// An array of three axes, with those in another order.
#pragma once

#include <array>
#include <memory>

#include "io/codec.hpp"

namespace mlbpgd::io::hdf5 {

/// For each new axis, the stored one.
using AxisOrder = std::array<std::size_t, 3>;

std::unique_ptr<Decoder> reordered(std::unique_ptr<Decoder> stored, const AxisOrder& order);

}  // namespace mlbpgd::io::hdf5
