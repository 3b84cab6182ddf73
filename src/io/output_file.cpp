#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <utility>

#include "io/inputs.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;

constexpr const char* failure = "cannot be written";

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

std::string folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path().string() : ".";
}

/// The first hidden name in the folder under which `make` succeeds.
template <class Make>
std::string claim_hidden_name(const std::string& folder, const Make& make) {
  for (unsigned attempt = 0;; ++attempt) {
    std::string name = concat(folder, "/.mlbpgd-", getpid(), '-', attempt, ".part");
    if (make(name.c_str())) return name;
    if (errno == ENOENT) refuse("the folder ", folder, " does not exist");
    if (errno != EEXIST) refuse_with_errno(failure);
  }
}

std::string link_to(int descriptor) { return concat("/proc/self/fd/", descriptor); }

/// Makes a new name last through a power cut, where the file system offers that.
void sync_folder(const std::string& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

}  // namespace

std::string resolved_path(const std::string& path) {
  std::error_code error;
  const fs::path place =
      fs::weakly_canonical(fs::absolute(is_stream(path) ? path : follow_links(path)), error);
  // Whoever opens the path names the fault.
  return error ? path : place.string();
}

std::string follow_links(const std::string& path) {
  return naming(path, [&] {
    fs::path target = path;
    std::error_code ignored;
    for (int links = 0; fs::is_symlink(target, ignored); ++links) {
      if (links == 40) refuse("is a loop of links");
      target = target.parent_path() / fs::read_symlink(target);
    }
    return target.string();
  });
}

bool is_stream(const std::string& path) {
  struct stat file {};
  return stat(path.c_str(), &file) == 0 && (standard_stream(file) >= 0 || !S_ISREG(file.st_mode));
}

OutputFile::OutputFile(const std::string& path) : path_(path) {
  naming(path, [&] {
    if (path.empty()) refuse("the output has no name");
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (!exists && errno == ENAMETOOLONG) refuse_with_errno(failure);
    if (exists && S_ISDIR(old.st_mode)) refuse("is a folder; name a file in it");
    if (is_stream(path)) {
      const int stream = standard_stream(old);
      descriptor_ = stream >= 0 ? dup(stream) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
      if (descriptor_ < 0) refuse_with_errno(failure);
      return;
    }
    if (exists && access(path.c_str(), W_OK) != 0) refuse_with_errno("cannot be replaced");
    target_ = follow_links(path);
    open_temporary();
  });
}

OutputFile::OutputFile(const std::string& path, Lasting)
    : path_(path),
      target_(path),
      name_(path),
      lasts_(true),
      descriptor_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666)) {
  if (descriptor_ < 0) naming(path, [] { refuse_with_errno(failure); });
}

void OutputFile::open_temporary() {
  const std::string folder = folder_of(target_);
#ifdef O_TMPFILE
  descriptor_ = open(folder.c_str(), O_RDWR | O_TMPFILE | O_CLOEXEC, 0666);
  if (descriptor_ >= 0 && access(link_to(descriptor_).c_str(), F_OK) == 0) return;
  if (descriptor_ >= 0) close(descriptor_);
#endif
  name_ = claim_hidden_name(folder, [&](const char* name) {
    descriptor_ = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return descriptor_ >= 0;
  });
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!name_.empty() && !lasts_) unlink(name_.c_str());
}

void OutputFile::write(const void* bytes, std::size_t count) {
  naming(path_, [&] {
    for (const char* rest = static_cast<const char*>(bytes); count > 0;) {
      const ssize_t put = can_go_back()
                              ? pwrite(descriptor_, rest, count, static_cast<off_t>(position_))
                              : ::write(descriptor_, rest, count);
      if (put < 0 && errno != EINTR) refuse_with_errno(failure);
      const auto done = static_cast<std::size_t>(std::max<ssize_t>(put, 0));
      rest += done;
      count -= done;
      position_ += done;
    }
  });
}

void OutputFile::read(std::uint64_t position, void* bytes, std::size_t count) const {
  naming(path_, [&] {
    for (std::size_t done = 0; done < count;) {
      const ssize_t got = pread(descriptor_, static_cast<char*>(bytes) + done, count - done,
                                static_cast<off_t>(position + done));
      if (got == 0) refuse("has been cut short");
      if (got < 0 && errno != EINTR) refuse_with_errno("cannot be read back");
      if (got > 0) done += static_cast<std::size_t>(got);
    }
  });
}

void OutputFile::resize(std::uint64_t bytes) {
  if (ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0)
    naming(path_, [] { refuse_with_errno(failure); });
}

void OutputFile::sync() {
  // Some file systems do not offer it.
  if (fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOTSUP)
    naming(path_, [] { refuse_with_errno(failure); });
}

bool OutputFile::lock() const {
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void OutputFile::commit_as(const std::string& path) {
  if (!can_go_back()) {
    if (close(std::exchange(descriptor_, -1)) != 0)
      naming(path_, [] { refuse_with_errno(failure); });
    return;
  }
  const std::string target = follow_links(path);
  naming(path, [&] {
    struct stat old {};
    if (stat(target.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & 0777U);
    sync();
    if (name_.empty()) {
      name_ = claim_hidden_name(folder_of(target), [&](const char* name) {
        return linkat(AT_FDCWD, link_to(descriptor_).c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) ==
               0;
      });
    }
    if (close(std::exchange(descriptor_, -1)) != 0) refuse_with_errno(failure);
    if (std::rename(name_.c_str(), target.c_str()) != 0) refuse_with_errno("cannot be replaced");
    name_.clear();
    sync_folder(folder_of(target));
  });
}

void check_writable(const std::string& path, const Inputs& inputs) {
  // Opening a pipe and closing it would end its reader.
  if (std::error_code ignored; fs::is_fifo(path, ignored)) return;
  if (const std::string input = inputs.file_at(path); !input.empty()) {
    throw FileError(concat(path, ": is the input ", input,
                           ", which is never overwritten; choose another name"));
  }
  const OutputFile trial(path);
}

void check_room(const std::string& path, std::uint64_t bytes) {
  if (is_stream(path)) return;
  const auto mebibytes = [](std::uint64_t count) { return (count + (1U << 20U) - 1) >> 20U; };
  naming(path, [&] {
    struct statvfs disk {};
    if (statvfs(folder_of(follow_links(path)).c_str(), &disk) == 0 && disk.f_blocks > 0) {
      const std::uint64_t room = std::uint64_t{disk.f_bavail} * disk.f_frsize;
      if (bytes > room) {
        refuse(failure, ": it needs ", mebibytes(bytes), " MiB of disk space, and only ",
               room >> 20U, " MiB are free");
      }
    }
  });
}

void check_size_allowed(const std::string& path, std::uint64_t bytes) {
  struct rlimit limit {};
  if (is_stream(path) || getrlimit(RLIMIT_FSIZE, &limit) != 0 || bytes <= limit.rlim_cur) return;
  throw FileError(concat(path, ": ", failure, ": File too large: it needs ", bytes,
                         " bytes, and this process may write only ", limit.rlim_cur));
}

void write_text(const std::string& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

}  // namespace mlbpgd::io
