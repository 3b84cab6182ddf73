#include "io/result_file.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "io/formats.hpp"
#include "io/limits.hpp"
#include "io/narrowing.hpp"
#include "io/refusal.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::io {

namespace fs = std::filesystem;

template <class T>
ResultFile<T>::ResultFile(std::string path, const Extents& shape, const Metadata& metadata,
                          OutputType type)
    : path_(std::move(path)),
      header_{shape, metadata, {}},
      type_(type),
      size_(checked_size(shape)) {
  check_output_shape<T>(path_, shape, metadata, type);
  if (metadata.axes.empty()) header_.metadata.axes = unnamed_axes(shape.size());
  const Placing placing = codec_for_output(path_).placing;
  is_converted_ = placing == Placing::none || type == OutputType::uint16 || is_stream(path_);
  // A link's target may have any extension, or none.
  const std::string target = is_stream(path_) ? path_ : follow_links(path_);
  const std::string extension = extension_of(path_);
  work_name_ = work_name_for(extension_of(target) == extension ? target : target + extension);
  const bool narrow = !is_converted_ && (type == OutputType::float32 || placing == Placing::floats);
  stored_ = {Number::real, static_cast<unsigned>(8 * (narrow ? sizeof(float) : sizeof(T))),
             !is_converted_ && placing == Placing::big_endian && !big_endian_host};
}

template <class T>
ResultFile<T>::~ResultFile() = default;

template <class T>
std::string ResultFile<T>::work_name_for(const std::string& place) const {
  return is_converted_ ? place + ".unfinished.npy" : unfinished_name(place);
}

template <class T>
void ResultFile<T>::fetch_work_named_after_link() const {
  const std::string former =
      work_name_for(fs::path(follow_links(path_)).replace_filename(fs::path(path_).filename()));
  if (is_marked_unfinished(former) && !fs::exists(work_name_))
    naming(former, [&] { fs::rename(former, work_name_); });
}

template <class T>
std::unique_ptr<Encoder> ResultFile<T>::write_head(bool unfinished) {
  header_.metadata.unfinished = unfinished;
  file_->seek(0);
  const Codec codec = is_converted_ ? npy_codec() : codec_for_output(path_);
  std::unique_ptr<Encoder> encoder = codec.create(*file_, header_, stored_.bytes(1));
  start_ = file_->position();
  // With all that follows the values too, the file opens even after a kill.
  file_->seek(start_ + stored_.bytes(size_));
  encoder->finish();
  return stored_.bytes(1) < sizeof(T) ? narrowed_to_float(std::move(encoder)) : std::move(encoder);
}

template <class T>
void ResultFile<T>::lay_out() {
  naming(path_, [&] {
    encoder_ = write_head(true);
    file_->resize(file_->position());
  });
}

template <class T>
void ResultFile<T>::start_lasting() {
  file_ = std::make_unique<OutputFile>(work_name_, OutputFile::Lasting{});
  lasts_ = true;
  file_->resize(0);
  lay_out();
}

template <class T>
bool ResultFile<T>::take_up() {
  std::error_code error;
  const bool was_moved = !is_converted_ && !fs::exists(work_name_, error);
  const std::string found = was_moved ? follow_links(path_) : work_name_;
  if (was_moved && !is_marked_unfinished(found)) return false;
  // An empty file of the same layout gives the size that it must have.
  file_ = std::make_unique<OutputFile>(work_name_);
  lay_out();
  const bool fits = fs::file_size(found, error) == file_->position();
  const bool is_sound = fits || carry_over(found);
  encoder_.reset();
  file_.reset();
  if (!is_sound) return false;
  if (fits) naming(found, [&] { fs::rename(found, work_name_); });
  file_ = std::make_unique<OutputFile>(work_name_, OutputFile::Lasting{});
  lasts_ = true;
  lay_out();
  return true;
}

/// Another release may have given the same values another head.
template <class T>
bool ResultFile<T>::carry_over(const std::string& path) {
  std::unique_ptr<Decoder> earlier;
  try {
    earlier = open_file(path);
  } catch (const FileError&) {
    return false;
  }
  if (!earlier->reads_runs || checked_size(earlier->header.shape) != size_) return false;
  std::vector<T> values(std::min(size_, piece_bytes / sizeof(T)));
  for (std::size_t done = 0; done < size_; done += values.size()) {
    const std::size_t count = std::min(values.size(), size_ - done);
    naming(path, [&] { earlier->read_run(done, count, Destination(values.data())); });
    store(done, count, values.data());
  }
  file_->commit();
  return true;
}

template <class T>
void ResultFile<T>::check_room() const {
  std::uint64_t bytes = stored_.bytes(size_);
  check_size_allowed(path_, bytes);
  struct stat work {};
  if (stat(work_name_.c_str(), &work) == 0)
    bytes -= std::min(bytes, 512 * static_cast<std::uint64_t>(work.st_blocks));
  if (is_converted_) bytes += std::uint64_t{size_} * (type_ == OutputType::uint16 ? 2 : 1);
  io::check_room(path_, bytes);
}

template <class T>
void ResultFile<T>::store(std::size_t offset, std::size_t count, const T* values) {
  file_->seek(start_ + stored_.bytes(offset));
  naming(path_, [&] { encoder_->append(values, count); });
}

template <class T>
void ResultFile<T>::load(std::size_t offset, std::size_t count, T* values) const {
  const std::size_t piece = std::min(count, piece_bytes / sizeof(T));
  const Bytes bytes = allocate_bytes(stored_.bytes(piece));
  for (std::size_t done = 0; done < count; done += piece) {
    const std::size_t length = std::min(piece, count - done);
    file_->read(start_ + stored_.bytes(offset + done), bytes.get(), stored_.bytes(length));
    Destination(values + done).store(stored_, bytes.get(), length);
  }
}

template <class T>
void ResultFile<T>::put(const Box& box, const View<const T>& values) {
  if (!file_) {
    file_ = std::make_unique<OutputFile>(is_converted_ ? work_name_ : path_);
    lay_out();
  }
  const Runs<const T> runs(box, values);
  if (runs.step() > widest_picked_step && held_.empty()) {
    naming(path_, [&] { check_fits_in_memory(header_.shape, sizeof(T)); });
    held_.resize(size_);
    load(0, size_, held_.data());
  }
  const bool is_held = !held_.empty();
  std::vector<T> span(is_held || runs.step() == 1 ? 0 : runs[0].span());
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const Run<const T> run = runs[i];
    if (!is_held && run.step == 1) {
      store(run.offset, run.count, run.values);
      continue;
    }
    if (!is_held) load(run.offset, span.size(), span.data());
    T* place = is_held ? &held_[run.offset] : span.data();
    for (std::size_t k = 0; k < run.count; ++k) place[k * run.step] = run.values[k];
    if (!is_held) store(run.offset, span.size(), span.data());
  }
}

template <class T>
void ResultFile<T>::flush() {
  if (!held_.empty()) store(0, size_, held_.data());
}

template <class T>
void ResultFile<T>::sync() {
  flush();
  file_->sync();
}

template <class T>
std::optional<ValueScale> ResultFile<T>::convert(const std::string& path, bool unfinished) {
  std::vector<T> values(std::min(size_, piece_bytes / sizeof(T)));
  const auto for_pieces = [&](const auto& visit) {
    for (std::size_t done = 0; done < size_; done += values.size()) {
      const std::size_t count = std::min(values.size(), size_ - done);
      load(done, count, values.data());
      visit(count);
    }
  };
  ValueRange range;
  if (type_ == OutputType::uint16)
    for_pieces([&](std::size_t count) { range.add(values.data(), count); });
  header_.metadata.unfinished = unfinished;
  SliceWriter<T> writer(path, header_.shape, header_.metadata, type_, range.sixteen_bits());
  for_pieces([&](std::size_t count) { writer.append(values.data(), count); });
  return writer.commit();
}

template <class T>
std::optional<ValueScale> ResultFile<T>::commit() {
  flush();
  if (is_converted_) {
    const std::optional<ValueScale> scale = convert(path_, false);
    if (std::error_code ignored; lasts_) fs::remove(work_name_, ignored);
    return scale;
  }
  // The mark may go only once the values are safe.
  if (lasts_) file_->sync();
  naming(path_, [&] { write_head(false); });
  file_->commit_as(path_);
  return {};
}

template <class T>
typename ResultFile<T>::Saved ResultFile<T>::save_unfinished() {
  flush();
  const std::string place = place_for_unfinished(path_);
  if (is_converted_) return {place, convert(place, true)};
  const std::string name = place == path_ ? path_ : place_for_unfinished(work_name_);
  file_->commit_as(name);
  return {name, {}};
}

template class ResultFile<float>;
template class ResultFile<double>;

}  // namespace mlbpgd::io
