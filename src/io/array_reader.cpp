#include "io/array_reader.hpp"

#include <algorithm>

#include "io/limits.hpp"
#include "io/refusal.hpp"
#include "io/scratch.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {

template <class T>
ArrayReader<T>::ArrayReader(const std::string& path) : path_(path), decoder_(open_array(path)) {}

template <class T>
ArrayReader<T>::ArrayReader(ArrayReader&&) noexcept = default;
template <class T>
ArrayReader<T>& ArrayReader<T>::operator=(ArrayReader&&) noexcept = default;
template <class T>
ArrayReader<T>::~ArrayReader() = default;

template <class T>
const Header& ArrayReader<T>::header() const {
  return decoder_->header;
}

template <class T>
bool ArrayReader<T>::is_decoded_alone(const Runs<T>& runs) const {
  const Layout& layout = decoder_->layout;
  const std::size_t plane = layout.rows * layout.row_length;
  const std::size_t unit = plane * layout.planes_together;
  if (runs.step() > 1) return false;
  if (runs.length() == plane * layout.planes) return true;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (runs[i].offset % unit != 0 || runs.length() % unit != 0) return false;
  }
  return true;
}

template <class T>
void ArrayReader<T>::decode_window(const Box& box, bool in_memory) {
  const Layout& layout = decoder_->layout;
  const std::size_t plane = layout.rows * layout.row_length;
  const std::size_t group = layout.planes_together;
  const std::size_t first = box.offset / plane / group * group;
  const std::size_t end = std::min(((box.end() - 1) / plane / group + 1) * group, layout.planes);
  const std::size_t size = (end - first) * plane;
  window_begin_ = window_end_ = 0;
  spilled_.reset();
  held_.clear();
  const bool is_one_chunk = end - first <= group && layout.rows_together >= layout.rows;
  if (in_memory || is_one_chunk || size <= widest_picked_step * box.shape.size()) {
    check_fits_in_memory({end - first, layout.rows, layout.row_length}, sizeof(T));
    reserve_large(held_, size);
    decoder_->read({first, end - first, 0, layout.rows}, Destination(held_));
  } else {
    held_.shrink_to_fit();
    spilled_ = spill<T>(*decoder_, {first, end - first, 0, layout.rows}, false);
  }
  window_begin_ = first * plane;
  window_end_ = end * plane;
}

template <class T>
void ArrayReader<T>::fetch(std::size_t offset, std::size_t count, T* values) {
  if (!spilled_) return decoder_->read_run(offset, count, Destination(values));
  spilled_->get(std::uint64_t{offset - window_begin_} * sizeof(T), values, count * sizeof(T));
}

template <class T>
void ArrayReader<T>::read(const Box& box, const View<T>& into) {
  naming(path_, [&] {
    const Runs<T> runs(box, into);
    const Layout& layout = decoder_->layout;
    const bool far_apart = runs.step() > widest_picked_step;
    if (!decoder_->reads_runs && is_decoded_alone(runs)) {
      const std::size_t plane = layout.rows * layout.row_length;
      for (std::size_t i = 0; i < runs.size(); ++i) {
        decoder_->read({runs[i].offset / plane, runs.length() / plane, 0, layout.rows},
                       Destination(runs[i].values));
      }
      return;
    }
    const bool needs_window = far_apart || !decoder_->reads_runs;
    if (needs_window && (box.offset < window_begin_ || box.end() > window_end_))
      decode_window(box, far_apart);

    const bool is_held = needs_window && !spilled_;
    std::vector<T> span(is_held || runs.step() == 1 ? 0 : runs[0].span());
    for (std::size_t i = 0; i < runs.size(); ++i) {
      const Run<T> run = runs[i];
      if (!is_held) fetch(run.offset, run.span(), run.step == 1 ? run.values : span.data());
      if (!is_held && run.step == 1) continue;
      const T* source = is_held ? &held_[run.offset - window_begin_] : span.data();
      for (std::size_t k = 0; k < run.count; ++k) run.values[k] = source[k * run.step];
    }
  });
}

template <class T>
View<T> ArrayReader<T>::read(const Box& box, std::vector<T>& values) {
  naming(path_, [&] {
    if (values.size() == box.shape.size()) return;
    Extents shape;
    for (std::size_t axis = 0; axis < box.shape.rank(); ++axis) shape.push_back(box.shape[axis]);
    check_fits_in_memory(shape, sizeof(T));
    reserve_large(values, box.shape.size());
    values.resize(box.shape.size());
  });
  const View<T> view(values.data(), box.shape);
  read(box, view);
  return view;
}

template class ArrayReader<float>;
template class ArrayReader<double>;

}  // namespace mlbpgd::io
