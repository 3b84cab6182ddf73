#include "cli/job_notes.hpp"

#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <algorithm>

#include "cli/console.hpp"
#include "io/text.hpp"
#include "mlbpgd/mlbpgd.h"

namespace mlbpgd::cli {
namespace {

constexpr std::string_view setting_key = "setting ";
constexpr std::string_view release_key = "release ";
/// The only one that wrote version 1, which does not name it.
constexpr const char* unnamed_release = "0.1.0";

}  // namespace

Settings settings_of(const SolverFlags& flags, const io::Inputs& inputs) {
  Settings settings;
  for (const auto& [name, text] : flags.given) settings[name] = printable(text);
  for (const auto& [role, input] : inputs.by_role()) settings[role] = input.fingerprint();
  return settings;
}

std::string notes_title() { return io::concat(notes_signature, notes_version, '\n'); }

std::string notes_head(const Settings& settings) {
  std::string text = io::concat(release_key, mlbpgd_version(), '\n');
  for (const auto& [name, value] : settings)
    text += io::concat(setting_key, name, ' ', value, '\n');
  return text;
}

JobNotes::JobNotes(std::string_view text) {
  std::vector<std::string_view> lines = io::split(text, '\n');
  lines.pop_back();
  if (lines.empty() || !io::starts_with(lines[0], notes_signature)) return;
  version = lines[0].substr(notes_signature.size());
  std::string release = unnamed_release;
  for (auto line = lines.begin() + 1; line != lines.end(); ++line) {
    if (io::starts_with(*line, release_key)) {
      release = line->substr(release_key.size());
    } else if (io::starts_with(*line, setting_key)) {
      const std::string_view pair = line->substr(setting_key.size());
      const std::size_t space = std::min(pair.find(' '), pair.size());
      settings[std::string(pair.substr(0, space))] = io::trim(pair.substr(space));
    } else {
      const auto begin = static_cast<std::size_t>(line->data() - text.data());
      entries.push_back({std::string(*line), release, begin + line->size() + 1});
    }
  }
}

bool JobNotes::Entry::is_of_this_release() const { return release == mlbpgd_version(); }

std::string JobNotes::difference(const Settings& now, const io::Inputs& inputs,
                                 const std::string& path) const {
  for (const auto& [name, text] : settings) {
    const auto setting = now.find(name);
    const auto input = inputs.by_role().find(name);
    if (setting != now.end() && (input == inputs.by_role().end()
                                     ? io::trim(setting->second) == text
                                     : is_unchanged(text, setting->second, input->second, path))) {
      continue;
    }
    if (!io::starts_with(text, io::fingerprint_key))
      return io::concat("the job was begun with ", name, ' ', text);
    return setting == now.end() ? "the job was begun with " + name
                                : "the " + name + " file is another one, or has changed";
  }
  for (const auto& setting : now) {
    if (settings.count(setting.first) == 0) return "the job was begun without " + setting.first;
  }
  return {};
}

bool is_unchanged(std::string_view earlier, std::string_view now, const io::Input& input,
                  const std::string& path) {
  return earlier == now || (earlier == io::without_digest(now) && !input.has_link_newer_than(path));
}

#ifdef __linux__
constexpr const char* stamp_attribute = "user.mlbpgd.job";

void put_stamp(const std::string& path, const std::string& notes) {
  setxattr(path.c_str(), stamp_attribute, notes.data(), notes.size(), 0);
}

std::string stamp_of(const std::string& path) {
  const auto read = [&](std::string& into) {
    const ssize_t size = getxattr(path.c_str(), stamp_attribute, into.data(), into.size());
    into.resize(static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
  };
  std::string notes;
  read(notes);  // Without room, it gives the size.
  read(notes);
  return notes;
}
#else
void put_stamp(const std::string& /*path*/, const std::string& /*notes*/) {}
std::string stamp_of(const std::string& /*path*/) { return {}; }
#endif

}  // namespace mlbpgd::cli
