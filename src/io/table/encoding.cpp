#include "io/table/encoding.hpp"

#include <algorithm>

#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

using namespace std::string_view_literals;

struct Encoding {
  std::size_t width = 1;
  bool big_endian = false;
};

Encoding encoding_of(std::string_view bytes) {
  if (starts_with(bytes, "\xff\xfe\0\0"sv)) return {4, false};
  if (starts_with(bytes, "\0\0\xfe\xff"sv)) return {4, true};
  if (starts_with(bytes, "\xff\xfe")) return {2, false};
  if (starts_with(bytes, "\xfe\xff")) return {2, true};
  // Without a mark, UTF-16 shows in the zero that goes with each ASCII letter.
  std::size_t zeros[2]{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  const bool wide = 4 * std::max(zeros[0], zeros[1]) > bytes.size() &&
                    8 * std::min(zeros[0], zeros[1]) < bytes.size();
  return wide ? Encoding{2, zeros[0] > zeros[1]} : Encoding{};
}

/// Removes one character from the front. A byte that is not UTF-8 counts as Latin-1.
char32_t take_character(std::string_view& bytes, const Encoding& encoding) {
  const auto byte = [&](std::size_t i) -> char32_t { return static_cast<unsigned char>(bytes[i]); };
  char32_t code = 0;
  std::size_t length = encoding.width;
  for (std::size_t i = 0; i < length; ++i)
    code = code << 8U | byte(encoding.big_endian ? i : length - 1 - i);
  if (encoding.width == 1 && code >= 0xC2) {
    const std::size_t more = code >= 0xF0 ? 3 : code >= 0xE0 ? 2 : 1;
    char32_t joined = code & 0x3FU >> more;
    std::size_t i = 1;
    for (; i <= more && i < bytes.size() && (byte(i) & 0xC0U) == 0x80; ++i)
      joined = joined << 6U | (byte(i) & 0x3FU);
    if (i > more) {
      code = joined;
      length = i;
    }
  }
  bytes.remove_prefix(length);
  return code;
}

}  // namespace

std::string plain_text(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  if (bytes.size() % encoding.width != 0) refuse("is truncated within a character, or is not text");
  std::string text;
  text.reserve(bytes.size() / encoding.width);
  for (char32_t code = 0, previous = 0; !bytes.empty(); previous = code) {
    code = take_character(bytes, encoding);
    switch (code) {
      case U'\n':
        if (previous != U'\r') text += '\n';
        break;
      case U'\r':
      case U'\f':
      case U'\u2028': text += '\n'; break;
      case U'\x1a':  // DOS's end of file.
      case U'\u200b':
      case U'\ufeff': break;
      case U'\u00a0':
      case U'\u00b0':
      case U'\u2009':
      case U'\u202f':
      case U'\u3000': text += ' '; break;
      case U'\u2013':
      case U'\u2212': text += '-'; break;
      default:
        if (code < U' ' && code != U'\t') refuse("is neither a text table nor an NPY array");
        if (code > 0xFF00 && code < 0xFF5F) code -= 0xFF00 - U' ';  // Full-width forms.
        text += code < 0x7F ? static_cast<char>(code) : '?';
    }
  }
  return text;
}

}  // namespace mlbpgd::io
