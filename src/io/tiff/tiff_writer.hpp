// Writes uncompressed TIFF. ImageJ reads a stack from its first directory alone and
// takes the pages' values to be in one piece, while libtiff puts a directory after each page. So
// the file is laid out here: the first directory, all values, then the other directories.
#pragma once

#include "io/codec.hpp"

namespace mlbpgd::io {

/// What the file's name asks for.
struct TiffKind {
  bool big = false;
  bool ome = false;
};

/// Past 4 GiB, a stack has one directory, as ImageJ writes it; what ImageJ cannot hold is BigTIFF.
std::unique_ptr<Encoder> create_tiff(OutputFile& file, const Header& header,
                                     std::size_t value_bytes, TiffKind kind);

void check_tiff_shape(const Header& header, TiffKind kind);
std::vector<std::string> tiff_caveats(const Header& header, std::size_t value_bytes, TiffKind kind);

}  // namespace mlbpgd::io
