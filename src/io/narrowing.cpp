#include "io/narrowing.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::size_t piece = piece_bytes / sizeof(double);

template <class Stored, class T, class Convert>
void append_converted(Encoder& encoder, const T* values, std::size_t count, Convert convert) {
  std::vector<Stored> stored(std::min(count, piece));
  for (std::size_t first = 0; first < count; first += piece) {
    const std::size_t length = std::min(piece, count - first);
    std::transform(values + first, values + first + length, stored.begin(), convert);
    encoder.append(stored.data(), length);
  }
}

class FloatEncoder : public Encoder {
 public:
  explicit FloatEncoder(std::unique_ptr<Encoder> format) : format_(std::move(format)) {}

  void append(const void* values, std::size_t count) override {
    append_converted<float>(*format_, static_cast<const double*>(values), count, [](double value) {
      if (std::abs(value) > std::numeric_limits<float>::max() && std::isfinite(value))
        refuse(value, " is too large for 32-bit floats; write doubles to .tif, .fits or .npy");
      return static_cast<float>(value);
    });
  }

  void finish() override { format_->finish(); }

 private:
  std::unique_ptr<Encoder> format_;
};

constexpr double top = std::numeric_limits<std::uint16_t>::max();

template <class T>
class Uint16Encoder : public Encoder {
 public:
  Uint16Encoder(std::unique_ptr<Encoder> format, const ValueScale& scale)
      : format_(std::move(format)), scale_(scale) {}

  void append(const void* values, std::size_t count) override {
    append_converted<std::uint16_t>(
        *format_, static_cast<const T*>(values), count, [&](double value) {
          const double steps = ((std::isnan(value) ? 0 : value) - scale_.offset) / scale_.step;
          return static_cast<std::uint16_t>(std::clamp(steps + 0.5, 0.0, top));
        });
  }

  void finish() override { format_->finish(); }

 private:
  std::unique_ptr<Encoder> format_;
  ValueScale scale_;
};

}  // namespace

std::unique_ptr<Encoder> narrowed_to_float(std::unique_ptr<Encoder> format) {
  return std::make_unique<FloatEncoder>(std::move(format));
}

ValueScale ValueRange::sixteen_bits() const {
  const double span = greatest / top - least / top;
  return {span > 0 ? span : 1, least};
}

template <class T>
std::unique_ptr<Encoder> narrowed_to_uint16(std::unique_ptr<Encoder> format,
                                            const ValueScale& scale) {
  return std::make_unique<Uint16Encoder<T>>(std::move(format), scale);
}

template std::unique_ptr<Encoder> narrowed_to_uint16<float>(std::unique_ptr<Encoder>,
                                                            const ValueScale&);
template std::unique_ptr<Encoder> narrowed_to_uint16<double>(std::unique_ptr<Encoder>,
                                                             const ValueScale&);

}  // namespace mlbpgd::io
