#include "cli/resume_record.hpp"

#include <filesystem>
#include <utility>

#include "io/text.hpp"

namespace mlbpgd::cli {

std::string record_name_for(const std::string& output) {
  return (io::is_stream(output) ? output : io::follow_links(output)) + ".resume";
}

ResumeRecord::ResumeRecord(std::string path, const SolverFlags& flags, const io::Inputs& inputs)
    : path_(std::move(path)),
      settings_(settings_of(flags, inputs)),
      file_(path_, io::OutputFile::Lasting{}) {
  if (!file_.lock()) throw InputError(path_ + ": another mlbpgd is at work on this output");
  JobNotes notes = read();
  had_entries_ = !notes.entries.empty();
  if (!flags.resume || !had_entries_) return;
  const std::size_t version = io::parse_count(notes.version).value_or(0);
  if (version < 1 || version > notes_version) {
    throw InputError(io::concat(path_, " has version ", notes.version,
                                ", and this mlbpgd reads 1 to ", notes_version,
                                "; resume with a later one"));
  }
  if (const std::string cause = notes.difference(settings_, inputs, path_); !cause.empty()) {
    throw InputError("cannot resume from " + path_ + ": " + cause +
                     "; to begin again, leave out --resume");
  }
  entries_ = std::move(notes.entries);
}

JobNotes ResumeRecord::read() const {
  std::string text(std::filesystem::file_size(path_), '\0');
  file_.read(0, text.data(), text.size());
  // After a power cut, what was not written yet may read as zeros.
  const std::string_view written = text.c_str();
  if (!io::starts_with(written, notes_signature.substr(0, written.size())) ||
      (written.empty() && text.find_first_not_of('\0') != std::string::npos)) {
    throw InputError(path_ + " is in the way of this job's resume record; rename it");
  }
  return JobNotes(written);
}

void ResumeRecord::keep(std::size_t count) {
  const std::size_t bytes = count == 0 ? 0 : entries_[count - 1].end;
  const bool needs_head = count == 0 || !entries_[count - 1].is_of_this_release();
  entries_ = {};
  file_.resize(bytes);
  // Every version's title has this length.
  file_.seek(0);
  file_.write(notes_title());
  if (count > 0) file_.seek(bytes);
  if (needs_head) file_.write(notes_head(settings_));
  // Dropped entries must not outlast the values that they vouched for.
  if (had_entries_) file_.sync();
}

void ResumeRecord::flush() {
  if (pending_.empty()) return;
  file_.write(std::exchange(pending_, {}));
  file_.sync();
}

void ResumeRecord::remove() {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

}  // namespace mlbpgd::cli
