// Text as editors and spreadsheets save it.
#pragma once

#include <string>
#include <string_view>

namespace mlbpgd::io {

/// From UTF-8, UTF-16, UTF-32 or a code page to ASCII with '\n' between lines. Typographic blanks
/// and minus signs become plain ones, the degree sign a blank, and other letters '?': no number
/// depends on them. Refuses binary data.
std::string plain_text(std::string_view bytes);

}  // namespace mlbpgd::io
