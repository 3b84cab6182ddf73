#include "io/scratch.hpp"

#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

constexpr const char* failure = "needs a scratch file in TMPDIR";

template <class Call, class Byte>
void transfer(Call call, int descriptor, std::uint64_t offset, Byte* bytes, std::size_t count) {
  for (std::size_t done = 0; done < count;) {
    const ssize_t moved =
        call(descriptor, bytes + done, count - done, static_cast<off_t>(offset + done));
    if (moved == 0 || (moved < 0 && errno != EINTR)) refuse_with_errno(failure);
    if (moved > 0) done += static_cast<std::size_t>(moved);
  }
}

}  // namespace

Scratch::Scratch(std::uint64_t size) {
  constexpr std::uint64_t most_in_memory = std::uint64_t{1} << 21U;
  if (size <= most_in_memory) {
    memory_.resize(size);
    return;
  }
  std::string name = std::filesystem::temp_directory_path() / "mlbpgd-XXXXXX";
  descriptor_ = mkstemp(name.data());
  if (descriptor_ < 0) refuse_with_errno(failure);
  unlink(name.c_str());
}

Scratch::~Scratch() {
  if (descriptor_ >= 0) close(descriptor_);
}

void Scratch::put(std::uint64_t offset, const void* bytes, std::size_t count) {
  if (descriptor_ >= 0)
    return transfer(pwrite, descriptor_, offset, static_cast<const char*>(bytes), count);
  std::memcpy(&memory_[offset], bytes, count);
}

void Scratch::get(std::uint64_t offset, void* bytes, std::size_t count) {
  if (descriptor_ >= 0)
    return transfer(pread, descriptor_, offset, static_cast<char*>(bytes), count);
  std::memcpy(bytes, &memory_[offset], count);
}

}  // namespace mlbpgd::io
