#include "core/format.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace mlbpgd::detail {
namespace {

class TextSink {
 public:
  TextSink(char* text, std::size_t room)
      : next_(text + std::strlen(text)), last_(text + room - 1) {}

  void put(char letter) {
    if (next_ == last_) return;
    *next_++ = letter;
    *next_ = '\0';
  }
  void put(const char* word, int most = -1) {
    for (; most != 0 && *word != '\0'; ++word, --most) put(*word);
  }
  void put_integer(std::uint64_t value) {
    std::array<char, 21> digits{};
    char* first = &digits.back();
    do {
      *--first = static_cast<char>('0' + value % 10);
    } while ((value /= 10) > 0);
    put(first);
  }

  char* position() const { return next_; }
  /// Fills what was put since `first` out to `width`.
  void pad(char* first, int width, bool on_the_right) {
    char* end = next_;
    for (auto length = end - first; length < width; ++length) put(' ');
    if (on_the_right) return;
    std::memmove(first + (next_ - end), first, static_cast<std::size_t>(end - first));
    std::fill_n(first, next_ - end, ' ');
  }

 private:
  char* next_;
  char* last_;
};

/// In steps that are exact, since 10^power itself may be out of range.
double times_ten_to(double value, int power) {
  for (int left = std::abs(power); left > 0;) {
    double factor = 1;
    for (; left > 0 && factor < 1e22; --left) factor *= 10;
    value = power > 0 ? value * factor : value / factor;
  }
  return value;
}

/// A finite magnitude, as its digits from the place 10^exponent down.
struct Decimal {
  static constexpr int most_digits = 15;

  /// Rounds to `count` digits, or if `fixed` to `count` places behind the point.
  Decimal(double value, int count, bool fixed) {
    while (value > 0 && times_ten_to(value, -exponent) < 1) --exponent;
    while (times_ten_to(value, -exponent) >= 10) ++exponent;
    const int places = std::min(fixed ? count : count - 1 - exponent, most_digits - 1 - exponent);
    TextSink(digits.data(), digits.size())
        .put_integer(static_cast<std::uint64_t>(std::nearbyint(times_ten_to(value, places))));
    length = static_cast<int>(std::strlen(digits.data()));
    if (value > 0) exponent = length - 1 - places;
    while (length > 1 && digits[static_cast<std::size_t>(length - 1)] == '0') --length;
  }

  char at(int place) const {
    const int index = exponent - place;
    return index >= 0 && index < length ? digits[static_cast<std::size_t>(index)] : '0';
  }

  std::array<char, most_digits + 2> digits{};
  /// Without the zeros at the end.
  int length = 0;
  int exponent = 0;
};

void put_magnitude(TextSink& out, double value, char style, int precision) {
  if (!std::isfinite(value)) return out.put(std::isnan(value) ? "nan" : "inf");
  if (style == 'g') precision = std::max(precision, 1);
  const Decimal decimal(value, style == 'e' ? precision + 1 : precision, style == 'f');
  const int exponent = decimal.exponent;
  const bool scientific = style == 'g' ? exponent < -4 || exponent >= precision : style == 'e';
  const int units = scientific ? exponent : 0;
  const int last =
      style == 'g' ? std::min(exponent + 1 - decimal.length, units) : units - precision;
  for (int place = std::max(exponent, units); place >= last; --place) {
    if (place == units - 1) out.put('.');
    out.put(decimal.at(place));
  }
  if (!scientific) return;
  out.put(exponent < 0 ? "e-" : "e+");
  if (std::abs(exponent) < 10) out.put('0');
  out.put_integer(static_cast<std::uint64_t>(std::abs(exponent)));
}

}  // namespace

void append_list(char* text, std::size_t room, const char* format, std::va_list arguments) {
  TextSink out(text, room);
  const auto skip = [&format](char letter) { return *format == letter && ++format != nullptr; };
  const auto number = [&format] {
    int value = 0;
    while (*format >= '0' && *format <= '9') value = 10 * value + (*format++ - '0');
    return value;
  };
  while (*format != '\0') {
    if (!skip('%') || *format == '%') {
      out.put(*format++);
      continue;
    }
    const bool to_the_left = skip('-');
    const char* plus = skip('+') ? "+" : "";
    const int width = skip('*') ? va_arg(arguments, int) : number();
    int precision = -1;
    if (skip('.')) precision = skip('*') ? va_arg(arguments, int) : number();
    std::size_t bytes = skip('z') || skip('t') ? sizeof(std::size_t) : sizeof(int);
    if (skip('l')) bytes = skip('l') ? sizeof(long long) : sizeof(long);

    char* first = out.position();
    const char style = *format++;
    if (style == 's') {
      out.put(va_arg(arguments, const char*), precision);
    } else if (style == 'c') {
      out.put(static_cast<char>(va_arg(arguments, int)));
    } else if (style == 'u') {
      out.put_integer(bytes == 8 ? va_arg(arguments, std::uint64_t) : va_arg(arguments, unsigned));
    } else if (style == 'd') {
      const std::int64_t value =
          bytes == 8 ? va_arg(arguments, std::int64_t) : va_arg(arguments, int);
      const auto bits = static_cast<std::uint64_t>(value);
      out.put(value < 0 ? "-" : plus);
      out.put_integer(value < 0 ? 0 - bits : bits);
    } else if (style == 'e' || style == 'f' || style == 'g') {
      const double value = va_arg(arguments, double);
      out.put(std::signbit(value) && !std::isnan(value) ? "-" : plus);
      put_magnitude(out, std::abs(value), style, precision < 0 ? 6 : precision);
    } else {
      return out.put('?');  // The types of the remaining arguments are unknown.
    }
    out.pad(first, width, to_the_left);
  }
}

void append(char* text, std::size_t room, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  append_list(text, room, format, arguments);
  va_end(arguments);
}

}  // namespace mlbpgd::detail
