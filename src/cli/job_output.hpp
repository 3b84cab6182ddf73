// Takes a job's results part by part, and keeps them safe against any interruption.
#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "cli/part_record.hpp"
#include "cli/resume_record.hpp"
#include "cli/session.hpp"
#include "io/result_file.hpp"

namespace mlbpgd::cli {

template <class T>
class JobOutput {
 public:
  /// Checks the disk, takes up an earlier run under --resume, and begins the session. Only a
  /// `resumable` job keeps files beside the output while it runs.
  JobOutput(const io::Header& header, std::size_t parts, bool resumable, Session& session);
  JobOutput(const JobOutput&) = delete;
  JobOutput& operator=(const JobOutput&) = delete;
  /// After a failure, keeps the parts that are done.
  ~JobOutput();

  /// The first parts, which an earlier run has done, and the tiles that it has done of the next.
  const std::vector<PartRecord>& earlier() const { return earlier_; }
  const std::optional<PartRecord>& earlier_tiles() const { return earlier_tiles_; }

  /// Whether to keep a preview of this part: the middle one, and until then the first.
  bool previews(std::size_t part) const;

  void put(const io::Box& box, const View<const T>& values) { file_.put(box, values); }
  void put_slice(std::size_t index, const View<const T>& values) {
    put({index * values.size(), values.shape(), values.strides()}, values);
  }

  /// In order, once the values of the part, or of its first tiles, are put.
  void end_part(const PartRecord& record);

  /// Makes what is done safe from a kill, unless an input has changed, which it refuses.
  /// end_part() calls it now and then.
  void checkpoint();
  /// Something besides the parts was left undone.
  void cancel() { cancelled_ = true; }

  /// Commits the output, or saves it as unfinished: also before it refuses a changed input.
  void close();

 private:
  using Clock = std::chrono::steady_clock;

  void fetch_record_beside_link(const std::string& record_name);
  void take_up(ResumeRecord& record);
  void clear_earlier_run();
  void remove_unless_begun();

  Session& session_;
  std::size_t parts_;
  io::ResultFile<T> file_;
  std::optional<ResumeRecord> record_;
  std::vector<PartRecord> earlier_;
  std::optional<PartRecord> earlier_tiles_;
  std::size_t done_ = 0;
  /// Only the latest count of tiles is worth writing.
  std::optional<PartRecord> tiles_;
  bool has_progress_ = false;
  bool cancelled_ = false;
  bool input_changed_ = false;
  bool closed_ = false;
  Clock::time_point next_checkpoint_;
};

}  // namespace mlbpgd::cli
