// Formats whose libraries are slow to load. cfitsio and libhdf5 each bring some thirty others,
// down to TLS, so each sits in a shared module that is loaded when such a file is met.
#pragma once

#include <string>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// The module stays loaded.
Codec load_module(const std::string& name);

}  // namespace mlbpgd::io
