#include "io/image_file.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <memory>

#include "io/formats.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

/// Page faults are most of the cost of reading a large uncompressed file.
void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % huge_page, MADV_HUGEPAGE);
  }
#endif
}

Header checked_header(const Codec& codec, const Extents& shape, const Metadata& metadata) {
  checked_size(shape);
  Header header{shape, metadata, {}};
  std::string& axes = header.metadata.axes;
  if (axes.empty()) axes = unnamed_axes(shape.size());
  if (shape.empty() || axes.size() != shape.size()) {
    refuse("the axes ", excerpt(axes), " do not fit the shape ", format_shape(shape));
  }
  if (codec.check_shape != nullptr) codec.check_shape(header);
  return header;
}

}  // namespace

template <class T>
Image<T> read_image(const std::string& path) {
  return naming(path, [&] {
    const auto decoder = open_array(path);
    check_fits_in_memory(decoder->header.shape, sizeof(T));
    Image<T> image;
    image.values.reserve(checked_size(decoder->header.shape));
    prefer_huge_pages(image.values.data(), image.values.capacity() * sizeof(T));
    decoder->read_all(Destination(image.values));
    static_cast<Header&>(image) = std::move(decoder->header);
    return image;
  });
}

template <class T>
void write_image(const std::string& path, const Extents& shape, const T* values,
                 const Metadata& metadata) {
  SliceWriter<T> writer(path, shape, metadata);
  writer.append(values, checked_size(shape));
  writer.commit();
}

void check_output(const std::string& path, const std::vector<std::string>& inputs) {
  check_writable(path, inputs);
  naming(path, [&] { codec_for_output(path); });
}

void check_output_shape(const std::string& path, const Extents& shape, const Metadata& metadata) {
  naming(path, [&] { checked_header(codec_for_output(path), shape, metadata); });
}

template <class T>
struct SliceWriter<T>::State {
  explicit State(const std::string& name) : path(name), file(name) {}

  std::string path;
  OutputFile file;
  std::unique_ptr<Encoder> encoder;
  std::size_t missing = 0;
};

template <class T>
SliceWriter<T>::SliceWriter(const std::string& path, const Extents& shape,
                            const Metadata& metadata) {
  naming(path, [&] {
    const Codec codec = codec_for_output(path);
    const Header header = checked_header(codec, shape, metadata);
    state_ = std::make_unique<State>(path);
    state_->encoder = codec.create(state_->file, header, sizeof(T));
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
void SliceWriter<T>::pad() {
  const std::vector<T> zeros(std::min(state_->missing, piece_bytes / sizeof(T)));
  while (state_->missing > 0) append(zeros.data(), std::min(state_->missing, zeros.size()));
}

template <class T>
void SliceWriter<T>::commit() {
  naming(state_->path, [&] {
    if (state_->missing > 0) refuse("is incomplete: ", state_->missing, " values are missing");
    state_->encoder->finish();
    state_->file.commit();
  });
}

template Image<float> read_image(const std::string&);
template Image<double> read_image(const std::string&);
template void write_image(const std::string&, const Extents&, const float*, const Metadata&);
template void write_image(const std::string&, const Extents&, const double*, const Metadata&);
template class SliceWriter<float>;
template class SliceWriter<double>;

}  // namespace mlbpgd::io
