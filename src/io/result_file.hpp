// The output of a job that is solved in parts, in any order, and may be interrupted.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/box.hpp"
#include "io/image_file.hpp"
#include "io/samples.hpp"

namespace mlbpgd::io {

class Encoder;
class OutputFile;

/// The parts go to their places in a work file, which is marked as unfinished and is 0 elsewhere.
/// It has the output's format, and becomes the output without a copy. Only a PNG, 16-bit output and
/// a pipe are written at the end, from a work file in NPY. T is float or double.
template <class T>
class ResultFile {
 public:
  ResultFile(std::string path, const Extents& shape, const Metadata& metadata, OutputType type);
  ~ResultFile();

  /// Where a work file that outlives the process lies.
  const std::string& work_name() const { return work_name_; }

  /// Before any put(): makes the work file outlive the process. Without this it has no name.
  void start_lasting();
  /// Or takes up the work file of an earlier run. False if there is none of this shape.
  bool take_up();
  /// Release 0.1.0 named the work file after a link, and not after its target.
  void fetch_work_named_after_link() const;
  /// Refuses a disk without room for what is still to be written.
  void check_room() const;

  void put(const Box& box, const View<const T>& values);
  /// Returns once all that was put is on the disk.
  void sync();

  /// Returns the scale of 16-bit output.
  std::optional<ValueScale> commit();

  struct Saved {
    std::string path;
    std::optional<ValueScale> scale;
  };
  /// Leaves a marked result at the output's name, or beside a finished file that is there.
  Saved save_unfinished();

 private:
  void lay_out();
  std::string work_name_for(const std::string& place) const;
  bool carry_over(const std::string& path);
  std::unique_ptr<Encoder> write_head(bool unfinished);
  void store(std::size_t offset, std::size_t count, const T* values);
  void load(std::size_t offset, std::size_t count, T* values) const;
  void flush();
  std::optional<ValueScale> convert(const std::string& path, bool unfinished);

  std::string path_;
  Header header_;
  OutputType type_;
  std::size_t size_;
  bool is_converted_;
  std::string work_name_;
  SampleType stored_;
  std::unique_ptr<OutputFile> file_;
  std::unique_ptr<Encoder> encoder_;
  std::uint64_t start_ = 0;
  bool lasts_ = false;
  /// The whole array, once a frame has come whose values lie far apart.
  std::vector<T> held_;
};

}  // namespace mlbpgd::io
