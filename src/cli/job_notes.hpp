// The text in which a resume record, or the stamp on a finished file, describes its job.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "cli/solver_flags.hpp"
#include "io/inputs.hpp"

namespace mlbpgd::cli {

inline constexpr std::string_view notes_signature = "mlbpgd resume record, version ";
inline constexpr std::size_t notes_version = 2;

/// Each flag that shapes the result. Files stand as their fingerprints, so a job may be moved.
using Settings = std::map<std::string, std::string>;
Settings settings_of(const SolverFlags& flags, const io::Inputs& inputs);

/// The first line.
std::string notes_title();
/// This release and the settings, which hold for the entries after them.
std::string notes_head(const Settings& settings);

struct JobNotes {
  /// Takes the whole lines of any version.
  explicit JobNotes(std::string_view text);

  /// Why they are about another job, or an empty text. `path` is the file that holds them.
  std::string difference(const Settings& now, const io::Inputs& inputs,
                         const std::string& path) const;

  struct Entry {
    std::string text;
    /// The release that did this work.
    std::string release;
    /// Where its line ends in the text.
    std::size_t end = 0;

    bool is_of_this_release() const;
  };

  /// As it is written.
  std::string version;
  Settings settings;
  std::vector<Entry> entries;
};

/// Whether a text that ends in the fingerprint of `input` is the same now as it was in the file at
/// `path`. Version 1 has no digests and knows nothing of linked files, so those must be older.
bool is_unchanged(std::string_view earlier, std::string_view now, const io::Input& input,
                  const std::string& path);

/// A finished file remembers its job in an extended attribute, where the file system has those, so
/// that --resume knows it after its record is gone.
void put_stamp(const std::string& path, const std::string& notes);
/// Empty if there is none.
std::string stamp_of(const std::string& path);

}  // namespace mlbpgd::cli
