#include "io/image_file.hpp"

#include <memory>

#include "io/formats.hpp"
#include "io/limits.hpp"
#include "io/narrowing.hpp"
#include "io/refusal.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

Header checked_header(const Codec& codec, const Extents& shape, const Metadata& metadata,
                      OutputType type) {
  checked_size(shape);
  Header header{shape, metadata, {}};
  std::string& axes = header.metadata.axes;
  if (axes.empty()) axes = unnamed_axes(shape.size());
  if (shape.empty() || axes.size() != shape.size()) {
    refuse("the axes ", excerpt(axes), " do not fit the shape ", format_shape(shape));
  }
  if (codec.check_shape != nullptr) codec.check_shape(header);
  if (type == OutputType::uint16) {
    if (!codec.records_scale)
      refuse("its format cannot record the scale of 16-bit values; use .tif or .fits");
    header.scale = ValueScale{};
  }
  return header;
}

}  // namespace

template <class T>
Image<T> read_image(const std::string& path) {
  return naming(path, [&] {
    const auto decoder = open_array(path);
    check_fits_in_memory(decoder->header.shape, sizeof(T));
    Image<T> image;
    reserve_large(image.values, checked_size(decoder->header.shape));
    decoder->read_all(Destination(image.values));
    static_cast<Header&>(image) = std::move(decoder->header);
    return image;
  });
}

template <class T>
std::optional<ValueScale> write_image(const std::string& path, const Extents& shape,
                                      const T* values, const Metadata& metadata, OutputType type) {
  ValueRange range;
  if (type == OutputType::uint16) range.add(values, checked_size(shape));
  SliceWriter<T> writer(path, shape, metadata, type, range.sixteen_bits());
  writer.append(values, checked_size(shape));
  return writer.commit();
}

void check_output(const std::string& path, const Inputs& inputs) {
  check_writable(path, inputs);
  naming(path, [&] { codec_for_output(path); });
}

template <class T>
std::vector<std::string> check_output_shape(const std::string& path, const Extents& shape,
                                            const Metadata& metadata, OutputType type) {
  return naming(path, [&] {
    const Codec codec = codec_for_output(path);
    const Header header = checked_header(codec, shape, metadata, type);
    const std::size_t bytes = type == OutputType::uint16    ? 2
                              : type == OutputType::float32 ? 4
                                                            : sizeof(T);
    return codec.caveats == nullptr ? std::vector<std::string>() : codec.caveats(header, bytes);
  });
}

template <class T>
struct SliceWriter<T>::State {
  explicit State(const std::string& name) : path(name), file(name) {}

  std::string path;
  Header header;
  OutputFile file;
  std::unique_ptr<Encoder> encoder;
  std::size_t missing = 0;
};

template <class T>
SliceWriter<T>::SliceWriter(const std::string& path, const Extents& shape, const Metadata& metadata,
                            OutputType type, const ValueScale& scale) {
  naming(path, [&] {
    const Codec codec = codec_for_output(path);
    Header header = checked_header(codec, shape, metadata, type);
    state_ = std::make_unique<State>(path);
    state_->header = std::move(header);
    if (type == OutputType::uint16) {
      state_->header.scale = scale;
      state_->encoder = narrowed_to_uint16<T>(
          codec.create(state_->file, state_->header, sizeof(std::uint16_t)), scale);
    } else if (type == OutputType::float32 && sizeof(T) > sizeof(float)) {
      state_->encoder =
          narrowed_to_float(codec.create(state_->file, state_->header, sizeof(float)));
    } else {
      state_->encoder = codec.create(state_->file, state_->header, sizeof(T));
    }
    state_->missing = checked_size(shape);
  });
}

template <class T>
SliceWriter<T>::~SliceWriter() = default;

template <class T>
void SliceWriter<T>::append(const T* values, std::size_t count) {
  naming(state_->path, [&] {
    if (count > state_->missing) refuse("was given more values than its shape holds");
    state_->encoder->append(values, count);
    state_->missing -= count;
  });
}

template <class T>
std::optional<ValueScale> SliceWriter<T>::commit() {
  naming(state_->path, [&] {
    if (state_->missing > 0) refuse("is incomplete: ", state_->missing, " values are missing");
    state_->encoder->finish();
    state_->file.commit();
  });
  return state_->header.scale;
}

#define INSTANTIATE(T)                                                                         \
  template Image<T> read_image(const std::string&);                                            \
  template std::optional<ValueScale> write_image(const std::string&, const Extents&, const T*, \
                                                 const Metadata&, OutputType);                 \
  template std::vector<std::string> check_output_shape<T>(const std::string&, const Extents&,  \
                                                          const Metadata&, OutputType);        \
  template class SliceWriter<T>;
INSTANTIATE(float)
INSTANTIATE(double)

}  // namespace mlbpgd::io
