// DeltaVision's variant of MRC, from Priism: its sections count channels and time points too.
#pragma once

#include "io/image.hpp"
#include "io/mrc/mrc_header.hpp"

namespace mlbpgd::io {

/// Gives the sections of `header`, its first axis, their own axes, and adds the wavelengths.
void arrange_deltavision(const DeltaVisionFields& fields, Header& header);

/// Whether the cell is in micrometres, and not in ångström.
bool is_optical(const DeltaVisionFields& fields);

}  // namespace mlbpgd::io
