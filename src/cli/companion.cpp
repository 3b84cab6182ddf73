#include "cli/companion.hpp"

#include <algorithm>

#include "cli/precisions.hpp"
#include "io/samples.hpp"

namespace mlbpgd::cli {

template <class T>
Companion<T>::Companion(const std::string& role, const std::string& path, const Frames& frames) {
  if (path.empty()) return;
  layout_ = frames.companion("the " + role + " " + path, file_.emplace(path).header());
  own_shape_ = layout_.shape;
  for (std::size_t axis = 0; axis < own_shape_.rank(); ++axis) {
    if (layout_.strides[axis] == 0) own_shape_[axis] = 1;
  }
}

template <class T>
std::vector<std::string> Companion<T>::warnings() const {
  return file_ ? file_->header().warnings : std::vector<std::string>();
}

template <class T>
T* Companion<T>::values_in(Buffer& buffer) const {
  if (!buffer.spills_) {
    buffer.values_.resize(own_shape_.size());
    return buffer.values_.data();
  }
  if (!buffer.spilled_)
    buffer.spilled_ = std::make_unique<io::Scratch>(std::uint64_t{own_shape_.size()} * sizeof(T));
  return static_cast<T*>(buffer.spilled_->map());
}

template <class T>
View<const T> Companion<T>::view(Buffer& buffer) const {
  if (!file_) return {};
  const View<const T> own(values_in(buffer), own_shape_);
  Strides strides = own.strides();
  for (std::size_t axis = 0; axis < own_shape_.rank(); ++axis) {
    if (layout_.strides[axis] == 0) strides[axis] = 0;
  }
  return {own.data(), layout_.shape, strides};
}

template <class T>
View<const T> Companion<T>::read(std::size_t frame, Buffer& buffer) {
  if (!file_) return {};
  const io::Box box = layout_.box(frame).crop({}, own_shape_);
  if (buffer.offset_ == box.offset) return view(buffer);
  buffer.offset_.reset();
  const std::size_t layer = own_shape_.size() / own_shape_[0];
  const std::size_t step = buffer.spills_ ? 1 + io::piece_bytes / layer : own_shape_[0];
  std::vector<Stored> piece;
  for (std::size_t first = 0; first < own_shape_[0]; first += step) {
    Shape part = own_shape_;
    part[0] = std::min(step, own_shape_[0] - first);
    T* place = values_in(buffer) + first * layer;
    if constexpr (std::is_same_v<T, Stored>) {
      file_->read(box.crop({first, 0, 0}, part), View<T>(place, part));
    } else {
      file_->read(box.crop({first, 0, 0}, part), piece);
      std::transform(piece.begin(), piece.end(), place, [](Stored value) { return value != 0; });
    }
    buffer.release_pages();
  }
  buffer.offset_ = box.offset;
  return view(buffer);
}

#define INSTANTIATE(T) template class Companion<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)
INSTANTIATE(std::uint8_t)

}  // namespace mlbpgd::cli
