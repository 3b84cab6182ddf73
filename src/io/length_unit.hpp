// Units of length, as each format spells them.
#pragma once

#include <string_view>

namespace mlbpgd::io {

struct LengthUnit {
  double nanometres;
  const char* imagej;
  const char* ome;
  const char* fits;
};

/// From any format's spelling. Null if it is unknown, or only says how large to print: the inch.
const LengthUnit* length_unit(std::string_view spelling);

/// 0 if the units differ and one of them is unknown.
double convert_length(double length, std::string_view from, std::string_view to);

}  // namespace mlbpgd::io
