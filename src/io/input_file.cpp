#include "io/input_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/refusal.hpp"

namespace mlbpgd::io {

// Without O_NONBLOCK, opening a pipe that nobody writes to would hang.
InputFile::InputFile(const std::string& path, Links* links)
    : path_(path),
      links_(links),
      descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  if (descriptor_ < 0) refuse_with_errno("cannot be opened");
  struct stat status {};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    close(descriptor_);
    refuse(S_ISDIR(status.st_mode) ? "is a folder" : "is a pipe or a device", ", not a file");
  }
  size_ = static_cast<std::uint64_t>(status.st_size);
}

InputFile::InputFile(InputFile&& other) noexcept
    : path_(std::move(other.path_)),
      links_(other.links_),
      descriptor_(std::exchange(other.descriptor_, -1)),
      size_(other.size_) {}

InputFile::~InputFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string InputFile::head(std::size_t count) const {
  std::string bytes(std::min<std::uint64_t>(count, size_), '\0');
  read(0, bytes.data(), bytes.size());
  return bytes;
}

void InputFile::read(std::uint64_t offset, void* bytes, std::size_t count) const {
  for (std::size_t done = 0; done < count;) {
    const ssize_t got = pread(descriptor_, static_cast<char*>(bytes) + done, count - done,
                              static_cast<off_t>(offset + done));
    if (got == 0) refuse("is truncated: it ends after ", size_, " bytes");
    if (got < 0 && errno != EINTR) refuse_with_errno("cannot be read");
    if (got > 0) done += static_cast<std::size_t>(got);
  }
}

void InputFile::read(std::uint64_t offset, const SampleType& type, std::size_t count,
                     const Destination& destination) const {
  const bool as_stored =
      type.number == Number::real && !type.swapped && type.bytes(1) == destination.value_bytes();
  const std::size_t piece = std::min(count, piece_bytes / type.bytes(1));
  const Bytes samples = as_stored ? nullptr : allocate_bytes(type.bytes(piece));
  for (std::size_t first = 0; first < count; first += piece) {
    const std::size_t length = std::min(piece, count - first);
    const Destination part = destination.from(first);
    read(offset + type.bytes(first), as_stored ? part.claim(length) : samples.get(),
         type.bytes(length));
    if (!as_stored) part.store(type, samples.get(), length);
  }
}

}  // namespace mlbpgd::io
