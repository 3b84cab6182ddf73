// Writes FITS: header cards, then big-endian values. cfitsio, which reads the format in its module,
// writes only to a file that it has created by name, so not through an OutputFile.
#include <algorithm>
#include <cmath>

#include "io/codec.hpp"
#include "io/fits/cards.hpp"
#include "io/length_unit.hpp"
#include "io/limits.hpp"
#include "io/module.hpp"
#include "io/text.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::size_t card_bytes = 80;
constexpr std::size_t record_bytes = 2880;

std::size_t padding(std::uint64_t bytes) {
  return (record_bytes - bytes % record_bytes) % record_bytes;
}

std::string card(std::string text) {
  text.resize(card_bytes, ' ');
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  return text;
}

/// In the fixed format: the value ends in column 30.
std::string card(std::string keyword, const std::string& value) {
  keyword.resize(8, ' ');
  return card(keyword + "=" + std::string(21 - std::min<std::size_t>(value.size(), 20), ' ') +
              value);
}

std::string real_card(const std::string& keyword, double value) {
  std::string text = format_number(value);
  std::replace(text.begin(), text.end(), 'e', 'E');
  return card(keyword, text);
}

/// The kept cards, with the pixel size along each axis whose coordinates are lengths or unnamed.
fits::Cards cards_with_pixel_size(const Metadata& metadata) {
  const PixelSize& size = metadata.pixel_size;
  const LengthUnit* unit = length_unit(size.unit);
  fits::Cards cards = metadata.fits_cards;
  if (unit == nullptr && (!cards.empty() || !size.unit.empty() || size.x == 1)) return cards;
  const auto put = [&](const std::string& text) {
    const auto old = std::find_if(cards.begin(), cards.end(), [&](const std::string& other) {
      return fits::keyword_of(other) == fits::keyword_of(text);
    });
    (old == cards.end() ? cards.emplace_back() : *old) = text;
  };
  const std::string& axes = metadata.axes;
  for (std::size_t number = 1; number <= axes.size(); ++number) {
    const char letter = axes[axes.size() - number];
    const bool depth = letter == 'Z' || (letter == 'Q' && number == 3);
    const double step = std::abs(letter == 'X'   ? size.x
                                 : letter == 'Y' ? size.y
                                 : depth         ? size.z
                                                 : 0);
    const auto stated = [&](const char* stem) {
      return fits::value_of(cards, concat(stem, number));
    };
    if (step == 0 || !stated(concat("CD", number, '_').c_str()).empty()) continue;
    const std::string key = concat("CDELT", number);
    if (const std::string own_unit = stated("CUNIT"); length_unit(own_unit) != nullptr) {
      const double old = fits::number_of(cards, key);
      if (convert_length(std::abs(old), own_unit, size.unit) != step)
        put(real_card(key, std::copysign(convert_length(step, size.unit, own_unit), old)));
    } else if (own_unit.empty() && stated("CTYPE").empty()) {
      put(real_card(key, step));
      if (unit != nullptr) put(card(concat("CUNIT", number, "  = '", unit->fits, "'")));
    }
  }
  return cards;
}

template <std::size_t width>
void reverse_each(char* bytes, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) std::reverse(bytes + i * width, bytes + (i + 1) * width);
}

class FitsEncoder : public Encoder {
 public:
  FitsEncoder(OutputFile& file, const Header& header, std::size_t value_bytes)
      : file_(file),
        value_bytes_(value_bytes),
        ending_(std::string(padding(checked_size(header.shape) * value_bytes), '\0') +
                header.metadata.fits_tables) {
    const std::size_t rank = header.shape.size();
    std::string text = card("SIMPLE", "T") +
                       card("BITPIX", concat(header.scale ? "" : "-", 8 * value_bytes)) +
                       card("NAXIS", concat(rank));
    for (std::size_t axis = 1; axis <= rank; ++axis) {
      text += card(concat("NAXIS", axis), concat(header.shape[rank - axis]));
    }
    if (!header.metadata.fits_tables.empty()) text += card("EXTEND", "T");
    if (const auto scale = header.scale) {
      // FITS has only signed integers of 16 bits.
      text += real_card("BSCALE", scale->step) +
              real_card("BZERO", scale->offset + 32768 * scale->step);
    }
    const std::size_t place_of_mark = text.size();
    for (const std::string& kept : cards_with_pixel_size(header.metadata)) {
      if (!contains(kept, unfinished_mark)) text += card(kept);
    }
    if (header.metadata.unfinished) {
      text.insert(place_of_mark, card(concat("COMMENT ", unfinished_mark)));
    } else if (padding(text.size() + card_bytes) == 0) {
      text += card("");  // The mark would have taken another record.
    }
    text += card("END");
    file.write(text + std::string(padding(text.size()), ' '));
  }

  void append(const void* values, std::size_t count) override {
    const std::string_view bytes(static_cast<const char*>(values), count * value_bytes_);
    std::string piece;
    for (std::size_t at = 0; at < bytes.size(); at += piece_bytes) {
      piece = bytes.substr(at, piece_bytes);
      const auto reverse = value_bytes_ == 2   ? reverse_each<2>
                           : value_bytes_ == 4 ? reverse_each<4>
                                               : reverse_each<8>;
      if (!big_endian_host) reverse(piece.data(), piece.size() / value_bytes_);
      for (std::size_t i = 0; value_bytes_ == 2 && i < piece.size(); i += 2) piece[i] ^= '\x80';
      file_.write(piece);
    }
  }

  void finish() override { file_.write(ending_); }

 private:
  OutputFile& file_;
  std::size_t value_bytes_;
  /// The padding and the extensions after the values.
  std::string ending_;
};

}  // namespace

Codec fits_codec() {
  return {[](InputFile file) { return load_module("fits").open(std::move(file)); },
          create_as<FitsEncoder>, Placing::big_endian, nullptr, true};
}

}  // namespace mlbpgd::io
