#include "cli/resume_record.hpp"

#include <sys/stat.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <algorithm>
#include <filesystem>
#include <utility>

#include "cli/console.hpp"
#include "io/series.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

constexpr std::string_view signature = "mlbpgd resume record, version ";
constexpr std::size_t version = 1;
constexpr std::string_view setting_key = "setting ";
constexpr std::string_view file_key = "file of ";

}  // namespace

std::string fingerprint(const std::string& path) {
  std::uint64_t bytes = 0;
  std::pair<std::int64_t, std::int64_t> changed{};
  for (const std::string& file :
       io::is_series(path) ? io::series_members(path) : std::vector{path}) {
    struct stat status {};
    if (stat(file.c_str(), &status) != 0) continue;
    bytes += static_cast<std::uint64_t>(status.st_size);
    changed = std::max(changed, {status.st_mtim.tv_sec, status.st_mtim.tv_nsec});
  }
  return io::concat(file_key, bytes, " bytes from ", changed.first, " s ", changed.second, " ns");
}

Settings settings_of(const SolverFlags& flags, const std::vector<std::string>& inputs) {
  Settings settings;
  for (const auto& [name, text] : flags.given) {
    const bool is_file = std::find(inputs.begin(), inputs.end(), text) != inputs.end();
    settings[name] = is_file ? fingerprint(text) : printable(text);
  }
  if (!inputs.front().empty()) settings["input"] = fingerprint(inputs.front());
  return settings;
}

std::string head_of_record(const Settings& settings) {
  std::string text = io::concat(signature, version, '\n');
  for (const auto& [name, value] : settings)
    text += io::concat(setting_key, name, ' ', value, '\n');
  return text;
}

#ifdef __linux__
constexpr const char* attribute = "user.mlbpgd.job";

void put_stamp(const std::string& path, const std::string& job) {
  setxattr(path.c_str(), attribute, job.data(), job.size(), 0);
}

bool has_stamp(const std::string& path, const std::string& job) {
  std::string found(job.size(), '\0');
  return getxattr(path.c_str(), attribute, found.data(), found.size()) >= 0 && found == job;
}
#else
void put_stamp(const std::string& /*path*/, const std::string& /*job*/) {}
bool has_stamp(const std::string& /*path*/, const std::string& /*job*/) { return false; }
#endif

ResumeRecord::ResumeRecord(std::string path, Settings settings, bool resume)
    : path_(std::move(path)),
      settings_(std::move(settings)),
      file_(path_, io::OutputFile::Lasting{}) {
  if (!file_.lock()) throw InputError(path_ + ": another mlbpgd is at work on this output");
  std::string text(std::filesystem::file_size(path_), '\0');
  file_.read(0, text.data(), text.size());
  read(text, resume);
}

void ResumeRecord::read(const std::string& text, bool resume) {
  // After a power cut, what was not written yet may read as zeros.
  const std::string_view written = text.c_str();
  std::vector<std::string_view> lines = io::split(written, '\n');
  if (!io::starts_with(written, signature.substr(0, written.size())) ||
      (written.empty() && text.find_first_not_of('\0') != std::string::npos)) {
    throw InputError(path_ + " is in the way of this job's resume record; rename it");
  }
  lines.pop_back();
  Settings earlier;
  std::size_t line = 1;
  for (; line < lines.size() && io::starts_with(lines[line], setting_key); ++line) {
    const std::string_view pair = lines[line].substr(setting_key.size());
    const std::size_t space = std::min(pair.find(' '), pair.size());
    earlier[std::string(pair.substr(0, space))] = io::trim(pair.substr(space));
  }
  had_entries_ = line < lines.size();
  if (!resume || !had_entries_) return;
  if (io::parse_count(lines[0].substr(signature.size())) != version) {
    throw InputError(io::concat(path_, " has version ", lines[0].substr(signature.size()),
                                ", and this mlbpgd reads ", version, "; resume with a later one"));
  }
  check_settings(earlier);
  head_bytes_ = static_cast<std::size_t>(lines[line].data() - written.data());
  entries_.assign(lines.begin() + static_cast<std::ptrdiff_t>(line), lines.end());
}

void ResumeRecord::check_settings(const Settings& earlier) const {
  const auto refuse = [&](const std::string& cause) {
    throw InputError("cannot resume from " + path_ + ": " + cause +
                     "; to begin again, leave out --resume");
  };
  for (const auto& [name, text] : earlier) {
    const auto now = settings_.find(name);
    if (now != settings_.end() && io::trim(now->second) == text) continue;
    if (!io::starts_with(text, file_key))
      refuse(io::concat("the job was begun with ", name, ' ', text));
    refuse(now == settings_.end() ? "the job was begun with " + name
                                  : "the " + name + " file is another one, or has changed");
  }
  for (const auto& setting : settings_) {
    if (earlier.count(setting.first) == 0) refuse("the job was begun without " + setting.first);
  }
}

void ResumeRecord::keep(std::size_t count) {
  std::size_t bytes = count == 0 ? 0 : head_bytes_;
  for (std::size_t i = 0; i < count; ++i) bytes += entries_[i].size() + 1;
  entries_ = {};
  file_.resize(bytes);
  file_.seek(bytes);
  if (count == 0) file_.write(head_of_record(settings_));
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
