#include "io/narrowing.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/scratch.hpp"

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

template <class T>
class Uint16Encoder : public Encoder {
 public:
  Uint16Encoder(const Codec& codec, OutputFile& file, Header& header)
      : codec_(codec), file_(file), header_(header), size_(checked_size(header.shape)) {}

  void append(const void* bytes, std::size_t count) override {
    const T* values = static_cast<const T*>(bytes);
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::isfinite(values[i])) continue;
      least_ = std::min(least_, values[i]);
      greatest_ = std::max(greatest_, values[i]);
    }
    if (count == size_) return store(values, count);
    if (count == 0) return;
    if (!waiting_) waiting_.emplace(std::uint64_t{size_} * sizeof(T));
    waiting_->put(std::uint64_t{received_} * sizeof(T), values, count * sizeof(T));
    received_ += count;
  }

  void finish() override {
    std::vector<T> values(std::min(received_, piece));
    for (std::size_t first = 0; waiting_ && first < received_; first += piece) {
      const std::size_t count = std::min(piece, received_ - first);
      waiting_->get(std::uint64_t{first} * sizeof(T), values.data(), count * sizeof(T));
      store(values.data(), count);
    }
    format_->finish();
  }

 private:
  static constexpr double top = std::numeric_limits<std::uint16_t>::max();

  void store(const T* values, std::size_t count) {
    const double span = greatest_ / top - least_ / top;
    const ValueScale scale{span > 0 ? span : 1, least_};
    if (!format_) {
      header_.scale = scale;
      format_ = codec_.create(file_, header_, sizeof(std::uint16_t));
    }
    append_converted<std::uint16_t>(*format_, values, count, [&](double value) {
      const double steps = ((std::isnan(value) ? 0 : value) - scale.offset) / scale.step;
      return static_cast<std::uint16_t>(std::clamp(steps + 0.5, 0.0, top));
    });
  }

  Codec codec_;
  OutputFile& file_;
  Header& header_;
  std::size_t size_;
  std::size_t received_ = 0;
  T least_ = 0;
  T greatest_ = 0;
  std::optional<Scratch> waiting_;
  std::unique_ptr<Encoder> format_;
};

}  // namespace

std::unique_ptr<Encoder> narrowed_to_float(std::unique_ptr<Encoder> format) {
  return std::make_unique<FloatEncoder>(std::move(format));
}

template <class T>
std::unique_ptr<Encoder> create_as_uint16(const Codec& codec, OutputFile& file, Header& header) {
  return std::make_unique<Uint16Encoder<T>>(codec, file, header);
}

template std::unique_ptr<Encoder> create_as_uint16<float>(const Codec&, OutputFile&, Header&);
template std::unique_ptr<Encoder> create_as_uint16<double>(const Codec&, OutputFile&, Header&);

}  // namespace mlbpgd::io
