// Writes MRC2014 in mode 2, with the statistics of its values.
#pragma once

#include <cstddef>
#include <memory>

#include "io/codec.hpp"

namespace mlbpgd::io {

std::unique_ptr<Encoder> create_mrc(OutputFile& file, const Header& header,
                                    std::size_t value_bytes);
void check_mrc_shape(const Header& header);

}  // namespace mlbpgd::io
