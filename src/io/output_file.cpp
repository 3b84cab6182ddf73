#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <utility>

#include "io/refusal.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/// The standard output or error if that is the file, as it is for /dev/stdout; otherwise -1.
int standard_stream(const struct stat& file) {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    struct stat stream {};
    if (fstat(descriptor, &stream) == 0 && same_file(file, stream)) return descriptor;
  }
  return -1;
}

/// Where links lead, even to a file that is not there yet, so that the links survive.
fs::path follow_links(fs::path path) {
  std::error_code ignored;
  for (int links = 0; fs::is_symlink(path, ignored); ++links) {
    if (links == 40) refuse("is a loop of links");
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

void check_not_among(const struct stat& output, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    for (const auto& file : is_series(input) ? series_members(input) : std::vector{input}) {
      struct stat status {};
      if (stat(file.c_str(), &status) == 0 && same_file(output, status)) {
        refuse("is the input ", file, ", which is never overwritten; choose another name");
      }
    }
  }
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : path_(path) {
  naming(path, [&] {
    if (path.empty()) refuse("the output has no name");
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (!exists && errno == ENAMETOOLONG) refuse_with_errno("cannot be written");
    if (exists && S_ISDIR(old.st_mode)) refuse("is a folder; name a file in it");
    const int stream = exists ? standard_stream(old) : -1;
    if (stream >= 0 || (exists && !S_ISREG(old.st_mode))) {
      descriptor_ = stream >= 0 ? dup(stream) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
      if (descriptor_ < 0) refuse_with_errno("cannot be written");
      return;
    }
    if (exists && access(path.c_str(), W_OK) != 0) refuse_with_errno("cannot be replaced");

    const fs::path target = follow_links(path);
    const std::string folder = target.has_parent_path() ? target.parent_path().string() : ".";
    target_ = target;
    for (unsigned attempt = 0; descriptor_ < 0; ++attempt) {
      temporary_ = concat(folder, "/.mlbpgd-", getpid(), '-', attempt, ".part");
      descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (descriptor_ >= 0 || errno == EEXIST) continue;
      if (errno == ENOENT) refuse("the folder ", folder, " does not exist");
      refuse_with_errno("cannot be written");
    }
    if (exists) fchmod(descriptor_, old.st_mode & 0777U);
  });
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::write(const void* bytes, std::size_t count) {
  naming(path_, [&] {
    for (std::size_t done = 0; done < count;) {
      const ssize_t put =
          ::write(descriptor_, static_cast<const char*>(bytes) + done, count - done);
      if (put < 0 && errno != EINTR) refuse_with_errno("cannot be written");
      if (put > 0) done += static_cast<std::size_t>(put);
    }
  });
}

void OutputFile::revise_start(std::string_view bytes) {
  if (temporary_.empty()) return;
  naming(path_, [&] {
    if (lseek(descriptor_, 0, SEEK_SET) < 0) refuse_with_errno("cannot be written");
    write(bytes);
    if (lseek(descriptor_, 0, SEEK_END) < 0) refuse_with_errno("cannot be written");
  });
}

void OutputFile::commit() {
  naming(path_, [&] {
    if (close(std::exchange(descriptor_, -1)) != 0) refuse_with_errno("cannot be written");
    if (temporary_.empty()) return;
    if (std::rename(temporary_.c_str(), target_.c_str()) != 0) {
      refuse_with_errno("cannot be replaced");
    }
    temporary_.clear();
  });
}

void check_writable(const std::string& path, const std::vector<std::string>& inputs) {
  struct stat output {};
  if (stat(path.c_str(), &output) == 0) {
    // Opening a pipe and closing it would end its reader.
    if (S_ISFIFO(output.st_mode)) return;
    if (S_ISREG(output.st_mode)) naming(path, [&] { check_not_among(output, inputs); });
  }
  const OutputFile trial(path);
}

void write_text(const std::string& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

}  // namespace mlbpgd::io
