// Chooses the format of a file: by content to read it, by extension to write it.
#pragma once

#include <memory>
#include <string>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// One file, not a series.
std::unique_ptr<Decoder> open_file(const std::string& path);

/// The same, for a format that can name other files; else null. `links` must outlive the result.
std::unique_ptr<Decoder> open_noting_links(const std::string& path, Links& links);

/// Refuses an extension that this build cannot write.
Codec codec_for_output(const std::string& path);

/// With the tag before the extension, of which ".ome" is a part.
std::string tagged_name(const std::string& path, const std::string& tag);

/// Whether the extension names a format that is written in floating point.
bool keeps_values(const std::string& path);

/// Not NeXus: such a file among pictures describes them, and is not one of them.
bool has_image_extension(const std::string& path);
bool has_mrc_extension(const std::string& path);

}  // namespace mlbpgd::io
