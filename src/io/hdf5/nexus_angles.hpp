// Finds the rotation among the many lists of a NeXus entry.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "io/codec.hpp"
#include "io/hdf5/nexus_entry.hpp"

namespace mlbpgd::io::hdf5 {

/// The angles of `views`, which are indices among all `frames`; none if the entry has no rotation.
AngleList find_angles(const Entry& entry, const std::vector<std::size_t>& views, std::size_t frames,
                      std::vector<std::string>& warnings);

}  // namespace mlbpgd::io::hdf5
