#include "io/fits/cards.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "io/codec.hpp"
#include "io/length_unit.hpp"
#include "io/text.hpp"

namespace mlbpgd::io::fits {
namespace {

/// A long string's CONTINUE cards go with the card that they continue.
template <class Keep>
Cards filtered(const Cards& cards, Keep keep) {
  Cards kept;
  bool keeping = true;
  for (const std::string& card : cards) {
    if (keyword_of(card) != "CONTINUE") keeping = keep(keyword_of(card));
    if (keeping && !trim(card).empty()) kept.push_back(card);
  }
  return kept;
}

/// Whether the keyword is `stem` and a number, as CD1_2 is for CD.
bool is_numbered(std::string_view keyword, std::string_view stem) {
  return starts_with(keyword, stem) && keyword.size() > stem.size() &&
         is_digit(keyword[stem.size()]);
}

bool is_cd_matrix(std::string_view keyword) { return is_numbered(keyword, "CD"); }

bool is_scale_or_rotation(std::string_view keyword) {
  return is_numbered(keyword, "CDELT") || is_numbered(keyword, "PC") ||
         is_numbered(keyword, "CROTA");
}

/// Before the projection or the frame, as "ra" in RA---TAN and "velo" in VELO-LSR.
std::string type_of(const Cards& cards, std::size_t number) {
  const std::string type = lowercase(value_of(cards, concat("CTYPE", number)));
  return type.substr(0, type.find_first_of("-( _"));
}

bool is_on_sky(const std::string& type) {
  const bool named_angle = type.size() == 4 && (ends_with(type, "lon") || ends_with(type, "lat") ||
                                                ends_with(type, "ln") || ends_with(type, "lt"));
  return type == "ra" || type == "dec" || named_angle;
}

/// 0 for an axis that may be one of space.
char letter_of(const Cards& cards, std::size_t number, bool beside_sky) {
  const std::string type = type_of(cards, number);
  const std::string unit = lowercase(value_of(cards, concat("CUNIT", number)));
  if (is_on_sky(type)) return 0;
  if (is_among(type, {"time", "utc", "tai", "tt", "tdt", "tdb", "tcg", "tcb", "et", "ut", "ut1",
                      "gmt", "gps", "local", "mjd", "jd", "epoch", "phase", "timelag"}) ||
      is_among(unit, {"s", "ms", "sec", "min", "h", "d", "a", "yr"})) {
    return 'T';
  }
  const bool spectral =
      starts_with(type, "wav") || starts_with(type, "freq") || starts_with(type, "vel") ||
      is_among(type, {"awav", "ener", "energy", "vrad", "vopt", "zopt", "beta", "felo", "lambda",
                      "stokes", "spectral", "channel", "complex"}) ||
      ends_with(unit, "hz") || ends_with(unit, "ev") || contains(unit, "m/s") ||
      contains(unit, "m s-1");
  // The sky has no depth, so whatever else a header names beside it is none.
  return spectral || (beside_sky && !(type.empty() && unit.empty())) ? 'C' : 0;
}

}  // namespace

std::string keyword_of(std::string_view card) {
  return std::string(trim(card.substr(0, starts_with(card, "HIERARCH") ? card.find('=') : 8)));
}

std::string value_of(const Cards& cards, std::string_view keyword) {
  for (const std::string_view card : cards) {
    if (card.size() < 10 || card[8] != '=' || trim(card.substr(0, 8)) != keyword) continue;
    const std::string_view value = trim(card.substr(9));
    const bool quoted = starts_with(value, "'");
    return std::string(trim(split(value.substr(quoted ? 1 : 0), quoted ? '\'' : '/')[0]));
  }
  return {};
}

double number_of(const Cards& cards, std::string_view keyword) {
  std::string text = value_of(cards, keyword);
  std::replace(text.begin(), text.end(), 'D', 'E');
  const double value = parse_number(text).value_or(0);
  return std::isfinite(value) ? value : 0;
}

Cards lasting_cards(const Cards& cards) {
  constexpr std::string_view stems =
      " SIMPLE XTENSION BITPIX NAXIS EXTEND NEXTEND PCOUNT GCOUNT GROUPS INHERIT EXTNAME EXTVER END"
      " BZERO BSCALE BLANK DATAMIN DATAMAX CHECKSUM DATASUM TFIELDS TTYPE TFORM THEAP"
      " ZIMAGE ZCMPTYPE ZBITPIX ZNAXIS ZTILE ZNAME ZVAL ZMASKCMP ZSIMPLE ZTENSION ZEXTEND ZBLOCKED"
      " ZPCOUNT ZGCOUNT ZHECKSUM ZDATASUM ZQUANTIZ ZDITHER ZBLANK ZSCALE ZZERO ";
  return filtered(cards, [&](const std::string& keyword) {
    return !contains(stems, ' ' + keyword.substr(0, keyword.find_last_not_of(digits) + 1) + ' ');
  });
}

Cards inherited_cards(const Cards& primary, const Cards& own) {
  std::set<std::string> taken{"", "COMMENT", "HISTORY"};
  for (const std::string& card : own) taken.insert(keyword_of(card));
  // These are two ways to state one matrix, so the extension's way overrules the other too.
  const bool has_matrix = std::any_of(taken.begin(), taken.end(), is_cd_matrix);
  const bool has_scale = std::any_of(taken.begin(), taken.end(), is_scale_or_rotation);
  return filtered(primary, [&](const std::string& keyword) {
    return taken.count(keyword) == 0 && !(has_matrix && is_scale_or_rotation(keyword)) &&
           !((has_matrix || has_scale) && is_cd_matrix(keyword));
  });
}

std::vector<std::string> named_tables(const Cards& cards) {
  std::set<std::string> names;
  for (const std::string& card : cards) {
    const std::string keyword = keyword_of(card);
    const std::string value = lowercase(value_of({card}, keyword));
    if ((is_numbered(keyword, "CPDIS") || is_numbered(keyword, "CQDIS")) && value == "lookup")
      names.insert("wcsdvarr");
    if (is_numbered(keyword, "D2IMDIS") || keyword == "AXISCORR") names.insert("d2imarr");
    if (is_numbered(keyword, "PS") && contains(keyword, "_0") && !value.empty())
      names.insert(value);
  }
  return {names.begin(), names.end()};
}

std::string axes_of(const Cards& cards, std::size_t rank) {
  std::size_t sky_axes = 0;
  for (std::size_t number = 1; number <= rank; ++number)
    sky_axes += is_on_sky(type_of(cards, number)) ? 1 : 0;
  std::string axes;
  for (std::size_t number = rank; number > 0; --number)
    axes += letter_of(cards, number, sky_axes >= 2);
  // Without two axes of space, as in a slit's spectrum, the first two are the picture.
  if (std::count(axes.begin(), axes.end(), '\0') < 2)
    std::fill_n(axes.rbegin(), std::min<std::size_t>(rank, 2), '\0');
  const std::string spatial =
      unnamed_axes(static_cast<std::size_t>(std::count(axes.begin(), axes.end(), '\0')));
  for (const char letter : spatial) axes[axes.find('\0')] = letter;
  return axes;
}

PixelSize pixel_size_of(const Cards& cards, const std::string& axes) {
  const std::string unit = value_of(cards, "CUNIT1");
  if (!ends_with(axes, "YX") || length_unit(unit) == nullptr) return {};
  const auto step = [&](int number) {
    const double length = std::abs(number_of(cards, concat("CDELT", number)));
    return convert_length(length, value_of(cards, concat("CUNIT", number)), unit);
  };
  if (step(1) == 0 || step(2) == 0) return {};
  return {step(1), step(2), ends_with(axes, "QYX") ? step(3) : 0, unit};
}

}  // namespace mlbpgd::io::fits
