#include "cli/job_output.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "cli/console.hpp"
#include "cli/precisions.hpp"
#include "io/text.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::cli {
namespace {

namespace fs = std::filesystem;

/// What a kill or a power cut can cost, unless syncing would take over a twentieth of the time.
constexpr std::chrono::milliseconds checkpoint_interval(500);
constexpr int work_per_sync = 20;

std::string change_of(const std::string& input) {
  return input + " has changed since the job began, so the result may mix old and new values";
}

}  // namespace

template <class T>
JobOutput<T>::JobOutput(const io::Header& header, std::size_t parts, bool resumable,
                        Session& session)
    : session_(session),
      parts_(parts),
      file_(session.report().output, header.shape, header.metadata, session.flags().output_type) {
  const SolverFlags& flags = session.flags();
  const std::string& output = session.report().output;
  session.warn(io::check_output_shape<T>(output, header.shape, header.metadata, flags.output_type));
  const std::string record_name = record_name_for(output);
  fetch_record_beside_link(record_name);
  const std::string& work = file_.work_name();
  std::error_code ignored;
  const bool has_record = fs::exists(record_name, ignored);
  if (resumable) io::check_writable(work, session.inputs());
  if (resumable && !has_record && io::place_for_unfinished(work) != work)
    throw InputError(work + " is in the way of this job's work file; rename it");

  if (resumable || has_record) {
    ResumeRecord& record = record_.emplace(record_name, flags, session.inputs());
    if (resumable && !record.entries().empty()) take_up(record);
  }
  try {
    file_.check_room();
    session.begin(parts);
    if (!has_progress_) clear_earlier_run();
    if (!has_progress_ && resumable) file_.start_lasting();
  } catch (...) {
    if (!has_record) remove_unless_begun();
    throw;
  }
  if (record_ && !resumable) {
    record_->remove();
    record_.reset();
  }
  next_checkpoint_ = Clock::now() + checkpoint_interval;
}

/// Release 0.1.0 kept it beside a link, and not beside its target.
template <class T>
void JobOutput<T>::fetch_record_beside_link(const std::string& record_name) {
  const std::string former = session_.report().output + ".resume";
  if (std::error_code ignored;
      former == record_name || !fs::exists(former, ignored) || fs::exists(record_name, ignored))
    return;
  ResumeRecord record(former, session_.flags(), session_.inputs());
  file_.fetch_work_named_after_link();
  // The target may be on another disk.
  fs::copy_file(former, record_name);
  record.remove();
}

template <class T>
void JobOutput<T>::take_up(ResumeRecord& record) {
  if (!file_.take_up()) {
    return session_.warn(
        "the unfinished result of the earlier run is gone, so the job begins again");
  }
  std::size_t sound = 0;
  std::set<std::string> other_releases;
  for (std::size_t i = 0; i < record.entries().size(); ++i) {
    const JobNotes::Entry& entry = record.entries()[i];
    const std::optional<PartRecord> part = from_entry(earlier_.size(), entry.text);
    if (!part || earlier_.size() == parts_) break;
    const bool is_whole = part->tiles_done == 0;
    if (!entry.is_of_this_release()) other_releases.insert(entry.release);
    // Another release may cut a frame elsewhere, which would leave a strip between the tiles
    // undone.
    if (!is_whole && !entry.is_of_this_release()) continue;
    earlier_tiles_ = is_whole ? std::nullopt : part;
    if (is_whole) earlier_.push_back(*part);
    sound = i + 1;
  }
  for (const std::string& release : other_releases) {
    session_.warn(io::concat("this job was begun by mlbpgd ", release,
                             ", whose results may differ from this release's; ",
                             earlier_.empty()
                                 ? "it had finished only some tiles, which are solved again"
                                 : "the frames or slices that it finished are kept; for one method "
                                   "throughout, leave out --resume"));
  }
  record.keep(sound);
  done_ = earlier_.size();
  has_progress_ = sound > 0;
  session_.report().numbers["resumed_parts"] = static_cast<double>(done_);
  if (session_.flags().quiet) return;
  std::string place =
      parts_ > 1 ? format(" part %zu of %zu", std::min(done_ + 1, parts_), parts_) : "";
  if (earlier_tiles_)
    place += format("%s tile %zu of %zu", place.empty() ? "" : ",", earlier_tiles_->tiles_done + 1,
                    earlier_tiles_->tiles);
  print_note("resuming " + session_.report().output + " at" + place);
}

template <class T>
void JobOutput<T>::clear_earlier_run() {
  if (!record_) return;
  if (record_->had_entries() && !session_.flags().resume)
    session_.warn("an interrupted run had begun this output; without --resume, it begins again");
  record_->keep(0);
}

template <class T>
JobOutput<T>::~JobOutput() {
  if (closed_ || !record_) return;
  remove_unless_begun();
  if (!has_progress_) return;
  try {
    if (!input_changed_) checkpoint();
  } catch (const std::exception& error) {
    print_warning(error.what());
  }
  print_note("what is done is kept in " + file_.work_name() +
             "; --resume carries on from there, unless an input has changed");
}

template <class T>
void JobOutput<T>::remove_unless_begun() {
  if (has_progress_ || !record_) return;
  record_->remove();
  std::error_code ignored;
  fs::remove(file_.work_name(), ignored);
}

template <class T>
bool JobOutput<T>::previews(std::size_t part) const {
  return !session_.flags().preview.empty() && (part == earlier_.size() || part == parts_ / 2);
}

template <class T>
void JobOutput<T>::end_part(const PartRecord& record) {
  // A part after a cancelled one may be whole, but a record has no gaps.
  if (cancelled_) return;
  cancelled_ = record.summary.stop == Stop::cancelled;
  if (cancelled_) return checkpoint();
  has_progress_ = has_progress_ || !record.refused;
  tiles_ = record.tiles_done > 0 ? std::optional(record) : std::nullopt;
  if (record_ && !tiles_) record_->add(to_entry(done_, record));
  if (!tiles_) ++done_;
  if (Clock::now() >= next_checkpoint_) checkpoint();
}

template <class T>
void JobOutput<T>::checkpoint() {
  if (!record_) return;
  const Clock::time_point began = Clock::now();
  if (const std::string input = session_.inputs().changed_file(); !input.empty()) {
    input_changed_ = true;
    throw InputError(change_of(input));
  }
  if (tiles_) record_->add(to_entry(done_, *tiles_));
  tiles_.reset();
  file_.sync();
  record_->flush();
  const Clock::time_point now = Clock::now();
  next_checkpoint_ =
      now + std::max<Clock::duration>(checkpoint_interval, work_per_sync * (now - began));
}

template <class T>
void JobOutput<T>::close() {
  if (const std::string input = session_.inputs().changed_file(); !input.empty()) {
    const std::string path = file_.save_unfinished().path;
    closed_ = true;
    throw InputError(change_of(input) + "; it is saved in " + path + ", and marked as unfinished");
  }
  if (done_ == parts_ && !cancelled_) {
    session_.note_scale(file_.commit());
    closed_ = true;
    if (record_) record_->remove();
    session_.remove_if_stale(io::unfinished_name(session_.report().output));
    session_.remove_if_stale(file_.work_name());
    return;
  }
  checkpoint();
  const auto saved = file_.save_unfinished();
  closed_ = true;
  session_.note_scale(saved.scale);
  session_.note_unfinished(saved.path, record_.has_value());
}

#define INSTANTIATE(T) template class JobOutput<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
