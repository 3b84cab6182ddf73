// Writes uncompressed floating-point TIFF. ImageJ reads a stack from its first directory alone and
// takes the pages' values to be in one piece, while libtiff puts a directory after each page. So
// the file is laid out here: the first directory, all values, then the other directories.
#pragma once

#include "io/codec.hpp"

namespace mlbpgd::io {

/// BigTIFF only if the file would pass 4 GiB.
std::unique_ptr<Encoder> create_tiff(OutputFile& file, const Header& header,
                                     std::size_t value_bytes);
std::unique_ptr<Encoder> create_bigtiff(OutputFile& file, const Header& header,
                                        std::size_t value_bytes);

void check_tiff_shape(const Header& header);

}  // namespace mlbpgd::io
