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
  if (encoding.width == 2 && code >= 0xD800 && code < 0xDC00 && bytes.size() >= 4) {
    const char32_t low = encoding.big_endian ? byte(2) << 8U | byte(3) : byte(3) << 8U | byte(2);
    if (low >= 0xDC00 && low < 0xE000) {
      code = 0x10000 + ((code - 0xD800) << 10U) + (low - 0xDC00);
      length = 4;
    }
  }
  bytes.remove_prefix(length);
  return code;
}

/// For a character beyond ASCII.
std::array<char, 4> utf8_of(char32_t code) {
  const std::size_t more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  std::array<char, 4> bytes{};
  for (std::size_t i = more; i > 0; --i, code >>= 6U)
    bytes[i] = static_cast<char>(0x80U | (code & 0x3FU));
  bytes[0] = static_cast<char>(0xFF80U >> more | code);
  return bytes;
}

// These stand in the text until their neighbours are known.
constexpr char fixed_blank = '\1';
constexpr char degree_sign = '\2';

char stand_in_for(char32_t code) {
  switch (code) {
    case U'\u00a0':
    case U'\u2009':
    case U'\u202f': return fixed_blank;
    case U'\u00b0': return degree_sign;
    case U'\u3000': return ' ';
    case U'\u2019': return '\'';
    case U'\u2013':
    case U'\u2212': return '-';
    default: break;
  }
  const bool full_width = code > 0xFF00 && code < 0xFF5F;
  return full_width ? static_cast<char>(code - 0xFF00 + U' ') : '?';
}

char settled(std::string_view text, std::size_t at) {
  const std::string_view after = text.substr(at + 1, 4);
  const auto digit_back = [&](std::size_t back) { return at >= back && is_digit(text[at - back]); };
  if (text[at] == fixed_blank) {
    const std::size_t group = std::min(after.find_first_not_of(digits), after.size());
    return digit_back(1) && group == 3 ? '\'' : ' ';
  }
  if (text[at] != degree_sign) return text[at];
  const bool ends_number = digit_back(1) || (digit_back(2) && contains(" .", text[at - 1]));
  return ends_number && (after.empty() || after[0] < 'A' || contains("|]", after[0])) ? ' ' : '?';
}

}  // namespace

PlainText::PlainText(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  if (bytes.size() % encoding.width != 0) refuse("is truncated within a character, or is not text");
  ascii_.resize(bytes.size() / encoding.width);
  std::size_t length = 0;
  for (char32_t code = 0, previous = 0; !bytes.empty(); previous = code) {
    const std::string_view before = bytes;
    code = take_character(bytes, encoding);
    switch (code) {
      case U'\n':
        if (previous != U'\r') ascii_[length++] = '\n';
        break;
      case U'\r':
      case U'\f':
      case U'\u2028': ascii_[length++] = '\n'; break;
      case U'\x1a':  // DOS's end of file.
      case U'\u200b':
      case U'\ufeff': break;
      default:
        if (code < U' ' && code != U'\t') refuse("is neither a text table nor an NPY array");
        if (code < 0x80) {
          ascii_[length++] = static_cast<char>(code);
          break;
        }
        Letter letter{static_cast<std::uint32_t>(length), {}};
        if (encoding.width > 1) letter.bytes = utf8_of(code);
        if (encoding.width == 1) before.copy(letter.bytes.data(), before.size() - bytes.size());
        replaced_.push_back(letter);
        ascii_[length++] = stand_in_for(code);
    }
  }
  ascii_.resize(length);
  for (const Letter& letter : replaced_) ascii_[letter.position] = settled(ascii_, letter.position);
}

std::string PlainText::spelling(std::string_view part) const {
  if (part.empty()) return {};
  const auto begin = static_cast<std::size_t>(part.data() - ascii_.data());
  auto next = std::partition_point(replaced_.begin(), replaced_.end(),
                                   [&](const Letter& letter) { return letter.position < begin; });
  std::string text;
  for (std::size_t at = begin; at < begin + part.size(); ++at) {
    if (next == replaced_.end() || next->position != at) {
      text += ascii_[at];
      continue;
    }
    const std::array<char, 4>& bytes = next++->bytes;
    text.append(bytes.begin(), std::find(bytes.begin(), bytes.end(), '\0'));
  }
  return text;
}

}  // namespace mlbpgd::io
