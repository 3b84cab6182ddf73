// Writes FITS: header cards, then big-endian floats. cfitsio, which reads the format in its module,
// writes only to a file that it has created by name, so not through an OutputFile.
#include <algorithm>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/module.hpp"
#include "io/text.hpp"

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
  return card(keyword + "=" + std::string(21 - value.size(), ' ') + value);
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
        padding_(padding(checked_size(header.shape) * value_bytes)) {
    const std::size_t rank = header.shape.size();
    std::string text = card("SIMPLE", "T") + card("BITPIX", concat('-', 8 * value_bytes)) +
                       card("NAXIS", concat(rank));
    for (std::size_t axis = 1; axis <= rank; ++axis) {
      text += card(concat("NAXIS", axis), concat(header.shape[rank - axis]));
    }
    for (const std::string& kept : header.metadata.fits_cards) text += card(kept);
    text += card("END");
    file.write(text + std::string(padding(text.size()), ' '));
  }

  void append(const void* values, std::size_t count) override {
    const std::string_view bytes(static_cast<const char*>(values), count * value_bytes_);
    std::string piece;
    for (std::size_t at = 0; at < bytes.size(); at += piece_bytes) {
      piece = bytes.substr(at, piece_bytes);
      const auto reverse = value_bytes_ == 4 ? reverse_each<4> : reverse_each<8>;
      if (!big_endian_host) reverse(piece.data(), piece.size() / value_bytes_);
      file_.write(piece);
    }
  }

  void finish() override { file_.write(std::string(padding_, '\0')); }

 private:
  OutputFile& file_;
  std::size_t value_bytes_;
  std::size_t padding_;
};

}  // namespace

Codec fits_codec() {
  return {[](InputFile file) { return load_module("fits").open(std::move(file)); },
          create_as<FitsEncoder>, nullptr};
}

}  // namespace mlbpgd::io
