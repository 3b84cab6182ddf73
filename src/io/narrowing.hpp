// Encoders that store values in fewer bits than they were computed in.
#pragma once

#include <memory>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// Takes double, and gives float to the format's own encoder.
std::unique_ptr<Encoder> narrowed_to_float(std::unique_ptr<Encoder> format);

/// Takes T, and gives the format 0 to 65535 for the range from 0, or the least value if that is
/// negative, to the greatest. Values wait in scratch until that range is known, unless they come
/// all at once. Sets the scale in `header`, which must outlive the encoder.
template <class T>
std::unique_ptr<Encoder> create_as_uint16(const Codec& codec, OutputFile& file, Header& header);

}  // namespace mlbpgd::io
