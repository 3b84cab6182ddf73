// Reads FITS through cfitsio.
#include <fitsio.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <limits>

#include "io/codec.hpp"
#include "io/fits/cards.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

void check(int status) {
  if (status == 0) return;
  char text[FLEN_STATUS];
  fits_get_errstatus(status, text);
  fits_clear_errmsg();
  refuse("is a truncated or damaged FITS file: ", text);
}

using fits::Cards;
using fits::keyword_of;

constexpr std::size_t record_bytes = 2880;

class FitsDecoder : public Decoder {
 public:
  explicit FitsDecoder(InputFile input)
      : input_(std::move(input)), gzipped_(input_.head(2) == "\x1f\x8b") {
    // This call takes no filters or URLs, and an absolute name has no leading ~ or blank either.
    const std::string name = std::filesystem::absolute(input_.path());
    int status = 0;
    fitsfile* opened = nullptr;
    fits_open_diskfile(&opened, name.c_str(), READONLY, &status);
    if (status != 0 && gzipped_)
      refuse("is a gzip file that holds no whole FITS file; unpack it first");
    check(status);
    file_.reset(opened);

    const Cards primary_cards = fits::lasting_cards(cards());
    const int unit = find_image();
    layout = layout_of(header);
    compressed_ = fits_is_compressed_image(file_.get(), &status) != 0;
    check(fits_get_img_type(file_.get(), &bitpix_, &status));
    check_values_present(unit);
    if (compressed_) read_tiling();
    reads_runs = !compressed_;

    Metadata& metadata = header.metadata;
    Cards& own = metadata.fits_cards = fits::lasting_cards(cards());
    if (unit > 1 && key<int>(TLOGICAL, "INHERIT", 0) != 0) {
      const Cards inherited = fits::inherited_cards(primary_cards, own);
      own.insert(own.begin(), inherited.begin(), inherited.end());
    }
    metadata.axes = fits::axes_of(own, header.shape.size());
    metadata.pixel_size = fits::pixel_size_of(own, metadata.axes);
    look_at_other_units(unit);
    check(fits_movabs_hdu(file_.get(), unit, nullptr, &status));
  }

  void read(const Block& block, const Destination& destination) override {
    const std::size_t run = block.rows * layout.row_length;
    for (std::size_t plane = 0; plane < block.planes; ++plane) {
      read_run(((block.first_plane + plane) * layout.rows + block.first_row) * layout.row_length,
               run, destination.from(plane * run));
    }
  }

  void read_run(std::size_t first, std::size_t run, const Destination& destination) override {
    const std::size_t tile = layout.rows_together * layout.row_length;
    const std::size_t piece = std::min(run, tile * (1 + piece_bytes / sizeof(double) / tile));
    const std::unique_ptr<double[]> values(new double[piece]);
    // Zero turns the search for undefined pixels off; plain floats mark their own.
    double undefined = bitpix_ > 0 || compressed_ ? std::numeric_limits<double>::quiet_NaN() : 0;
    for (std::size_t done = 0; done < run; done += piece) {
      const std::size_t count = std::min(piece, run - done);
      int status = 0;
      int any_undefined = 0;
      check(fits_read_img(file_.get(), TDOUBLE, static_cast<LONGLONG>(first + done) + 1,
                          static_cast<LONGLONG>(count), &undefined, values.get(), &any_undefined,
                          &status));
      destination.from(done).store({Number::real, 64}, values.get(), count);
    }
  }

 private:
  template <class Value>
  Value key(int type, const char* name, Value otherwise) const {
    int status = 0;
    Value value{};
    return fits_read_key(file_.get(), type, name, &value, nullptr, &status) == 0 ? value
                                                                                 : otherwise;
  }

  /// Of the current header and data unit; empty unless it holds an image.
  Extents image_shape() const {
    int status = 0;
    int type = 0;
    check(fits_get_hdu_type(file_.get(), &type, &status));
    if (type != IMAGE_HDU) return {};
    int rank = 0;
    check(fits_get_img_dim(file_.get(), &rank, &status));
    std::vector<LONGLONG> extents(static_cast<std::size_t>(rank));
    check(fits_get_img_sizell(file_.get(), rank, extents.data(), &status));
    if (std::count(extents.begin(), extents.end(), 0) > 0) return {};
    return {extents.rbegin(), extents.rend()};
  }

  /// Where the current unit's values begin, and where the next unit does.
  std::pair<std::uint64_t, std::uint64_t> values_range() const {
    LONGLONG head = 0;
    LONGLONG start = 0;
    LONGLONG end = 0;
    int status = 0;
    check(fits_get_hduaddrll(file_.get(), &head, &start, &end, &status));
    return {start, end};
  }

  /// cfitsio divides by a compressed image's tile and block sizes as soon as it meets its header.
  void check_next_header() const {
    std::string card(FLEN_CARD - 1, ' ');
    bool rice = false;
    bool empty_blocks = false;
    for (std::uint64_t at = values_range().second; at + card.size() <= input_.size();
         at += card.size()) {
      input_.read(at, card.data(), card.size());
      if (keyword_of(card) == "END") return;
      const std::string_view value = split(std::string_view(card).substr(9), '/')[0];
      const bool zero = parse_number(trim(value)).value_or(0) < 1;
      rice = rice || (keyword_of(card) == "ZCMPTYPE" && contains(value, "RICE"));
      empty_blocks = empty_blocks || (keyword_of(card) == "ZVAL1" && zero);
      if ((starts_with(card, "ZTILE") && zero) || (rice && empty_blocks))
        refuse("is a damaged FITS file: its compressed tiles have no size");
    }
  }

  /// Moves to the next unit, and gives cfitsio's status.
  int advance() {
    if (!gzipped_) check_next_header();
    int status = 0;
    return fits_movrel_hdu(file_.get(), 1, nullptr, &status);
  }

  std::string extension_name() const { return lowercase(fits::value_of(cards(), "EXTNAME")); }

  bool is_distortion_table() const { return is_among(extension_name(), {"wcsdvarr", "d2imarr"}); }

  int find_image() {
    for (int unit = 1;; ++unit) {
      header.shape = image_shape();
      if (!header.shape.empty() && (unit == 1 || !is_distortion_table())) return unit;
      const int status = advance();
      if (status == END_OF_FILE)
        refuse(unit > 1 ? "holds no image, only tables or empty extensions"
                        : "holds no image, or is truncated");
      check(status);
    }
  }

  void check_values_present(int unit) {
    const auto [start, padded_end] = values_range();
    const std::uint64_t values_end =
        start + checked_size(header.shape) * static_cast<unsigned>(std::abs(bitpix_) / 8);
    check_present(header.shape, compressed_ ? padded_end : values_end,
                  input_.size() * (gzipped_ ? max_deflate_ratio : 1));
    if (gzipped_ || padded_end <= input_.size()) return;

    // Some cameras leave out the padding after the last value, without which cfitsio fails.
    padded_.resize(padded_end);
    input_.read(0, padded_.data(), input_.size());
    padded_address_ = padded_.data();
    padded_size_ = padded_.size();
    fitsfile* opened = nullptr;
    int status = 0;
    check(fits_open_memfile(&opened, "", READONLY, &padded_address_, &padded_size_, 0, nullptr,
                            &status));
    file_.reset(opened);
    check(fits_movabs_hdu(opened, unit, nullptr, &status));
  }

  /// The current unit as it is stored, without the checksum of its header's very bytes.
  std::string unit_bytes() const {
    std::string bytes;
    for (const std::string& card : cards()) {
      if (keyword_of(card) != "CHECKSUM") bytes += card;
    }
    bytes.resize((bytes.size() + record_bytes - 1) / record_bytes * record_bytes, ' ');
    const auto [start, end] = values_range();
    const Extents size{std::max<std::size_t>(end - start, 1)};
    check_present(size, end, input_.size() * (gzipped_ ? max_deflate_ratio : 1));
    check_fits_in_memory(size, 1);
    std::string values(end - start, '\0');
    int status = 0;
    check(fits_read_ext(file_.get(), 0, static_cast<LONGLONG>(values.size()), values.data(),
                        &status));
    return bytes + values;
  }

  /// Keeps the tables that the image's header names, and counts the other images.
  void look_at_other_units(int image_unit) {
    const std::vector<std::string> names = fits::named_tables(header.metadata.fits_cards);
    std::vector<std::string> missing = names;
    std::size_t images = 1;
    int status = 0;
    check(fits_movabs_hdu(file_.get(), 1, nullptr, &status));
    for (int unit = 2; advance() == 0; ++unit) {
      if (unit == image_unit) continue;
      const std::string name = extension_name();
      if (std::count(names.begin(), names.end(), name) > 0) {
        header.metadata.fits_tables += unit_bytes();
        missing.erase(std::remove(missing.begin(), missing.end(), name), missing.end());
      } else if (!image_shape().empty() && !is_distortion_table()) {
        ++images;
      }
    }
    for (const std::string& name : missing) {
      header.warnings.push_back(
          concat("its coordinates need a table ", excerpt(name), ", which it lacks"));
    }
    if (images > 1)
      header.warnings.push_back(concat("only the first of its ", images, " images was read"));
  }

  void read_tiling() {
    const auto tile = [this](const char* name, std::size_t extent) {
      return std::clamp<std::size_t>(static_cast<std::size_t>(key<LONGLONG>(TLONGLONG, name, 1)), 1,
                                     extent);
    };
    layout.rows_together = tile("ZTILE2", layout.rows);
    layout.planes_together = tile("ZTILE3", layout.planes);
  }

  Cards cards() const {
    char* text = nullptr;
    int count = 0;
    int status = 0;
    check(fits_hdr2str(file_.get(), 0, nullptr, 0, &text, &count, &status));
    const std::string all = text;
    fits_free_memory(text, &status);
    Cards cards;
    for (std::size_t at = 0; at < all.size(); at += FLEN_CARD - 1)
      cards.push_back(all.substr(at, FLEN_CARD - 1));
    return cards;
  }

  struct Close {
    void operator()(fitsfile* file) const {
      int status = 0;
      fits_close_file(file, &status);
    }
  };

  InputFile input_;
  bool gzipped_;
  std::vector<char> padded_;
  /// cfitsio keeps pointers to these two.
  void* padded_address_ = nullptr;
  std::size_t padded_size_ = 0;
  std::unique_ptr<fitsfile, Close> file_;
  int bitpix_ = 0;
  bool compressed_ = false;
};

}  // namespace
}  // namespace mlbpgd::io

void mlbpgd_codec(mlbpgd::io::Codec* codec) {
  codec->open = mlbpgd::io::open_as<mlbpgd::io::FitsDecoder>;
}
