// Text as editors and spreadsheets save it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace mlbpgd::io {

/// From UTF-8, UTF-16, UTF-32 or a code page. Refuses binary data.
class PlainText {
 public:
  explicit PlainText(std::string_view bytes);

  /// With '\n' between lines. Typographic blanks and minus signs become plain ones, a fixed blank
  /// between thousands an apostrophe, a number's degree sign a blank, and other letters '?'.
  std::string_view ascii() const { return ascii_; }

  /// A part of ascii() with its own letters again: the file's bytes, or UTF-8 for a wider encoding.
  std::string spelling(std::string_view part) const;

 private:
  struct Letter {
    std::uint32_t position;
    /// Padded with zeros.
    std::array<char, 4> bytes;
  };

  std::string ascii_;
  std::vector<Letter> replaced_;
};

}  // namespace mlbpgd::io
