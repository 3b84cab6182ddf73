#include "io/inputs.hpp"

#include <algorithm>
#include <set>

#include "io/formats.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

/// Measurements differ throughout, by their noise, and a job may need few of them. Two masks may
/// differ in one pixel, and are read anyway.
constexpr std::uint64_t most_digested_of_data = std::uint64_t{1} << 24U;
constexpr std::uint64_t most_digested_of_others = std::uint64_t{1} << 30U;

std::vector<std::string> files_named(const std::string& path) {
  if (!is_series(path)) return {path};
  std::vector<std::string> members = series_members(path);
  std::sort(members.begin(), members.end());
  return members;
}

Links links_of(const std::string& path, const ScanParts& parts) {
  Links links;
  try {
    const std::unique_ptr<Decoder> file = open_noting_links(path, links);
    if (file && parts.flats) file->field(Field::flat);
    if (file && parts.darks) file->field(Field::dark);
    if (file && parts.angles) file->angles();
  } catch (const std::runtime_error&) {
    return links;
  }
  return links;
}

}  // namespace

Input::Input(const InputName& name, const std::vector<std::string>& linked) : path_(name.path) {
  for (const std::string& file : files_named(name.path)) named_.emplace_back(file);
  for (const std::string& file : linked) linked_.emplace_back(file);
  std::vector<FileState*> files;
  for (auto* list : {&named_, &linked_}) {
    for (FileState& file : *list) files.push_back(&file);
  }
  fingerprint_ =
      with_digest(size_and_time(named_), files,
                  name.role == main_role ? most_digested_of_data : most_digested_of_others);
}

std::string Input::changed_file() const {
  for (const auto* list : {&named_, &linked_}) {
    for (const FileState& file : *list) {
      if (file.has_changed()) return file.path();
    }
  }
  return {};
}

bool Input::has_link_newer_than(const std::string& path) const {
  const FileState other(path);
  return std::any_of(linked_.begin(), linked_.end(),
                     [&](const FileState& file) { return file.written() > other.written(); });
}

Inputs::Inputs(const std::vector<InputName>& names) {
  for (const InputName& name : names) add(name);
}

void Inputs::add(const InputName& name) {
  if (!name.path.empty()) by_role_.insert_or_assign(name.role, Input(name, protect(name)));
}

std::vector<std::string> Inputs::protect(const InputName& name) {
  std::vector<std::string> read;
  std::set<FileIdentity> listed;
  const auto is_protected = [&](const FileState& file) {
    if (file.is_regular()) protected_.emplace(file.identity(), file.path());
    return file.is_regular();
  };
  for (const std::string& path : files_named(name.path)) {
    const FileState file(path);
    // Opening a pipe and closing it would end its writer.
    if (!is_protected(file)) continue;
    listed.insert(file.identity());
    for (const Link& link : links_of(path, name.parts)) {
      const FileState linked(link.path);
      if (is_protected(linked) && link.is_read && listed.insert(linked.identity()).second)
        read.push_back(link.path);
    }
  }
  return read;
}

std::string Inputs::main_path() const {
  const auto main = by_role_.find(main_role);
  return main == by_role_.end() ? "" : main->second.path();
}

std::string Inputs::file_at(const std::string& path) const {
  const FileState file(path);
  const auto found = file.is_regular() ? protected_.find(file.identity()) : protected_.end();
  return found == protected_.end() ? "" : found->second;
}

std::string Inputs::changed_file() const {
  for (const auto& [role, input] : by_role_) {
    if (std::string path = input.changed_file(); !path.empty()) return path;
  }
  return {};
}

}  // namespace mlbpgd::io
