#include "io/scratch.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "io/codec.hpp"
#include "io/limits.hpp"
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

Scratch::Scratch(std::uint64_t size) : size_(size) {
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
  if (mapped_ != nullptr) munmap(mapped_, size_);
  if (descriptor_ >= 0) close(descriptor_);
}

void* Scratch::map() {
  if (descriptor_ < 0) return memory_.data();
  if (mapped_ != nullptr) return mapped_;
  // A full disk must show now, and not as a signal when a page is touched.
  errno = posix_fallocate(descriptor_, 0, static_cast<off_t>(size_));
  if (errno != 0) refuse_with_errno(failure);
  void* memory = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
  if (memory == MAP_FAILED) refuse_with_errno(failure);
  return mapped_ = memory;
}

void Scratch::release_pages() {
  if (mapped_ != nullptr) madvise(mapped_, size_, MADV_DONTNEED);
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

template <class T>
std::unique_ptr<Scratch> spill(Decoder& decoder, const Block& block, bool rows_first) {
  const Layout& layout = decoder.layout;
  const std::size_t row_bytes = layout.row_length * sizeof(T);
  const auto enough = [&](std::size_t together, std::size_t others, std::size_t most) {
    return std::min(most, together * (1 + piece_bytes / (together * others * row_bytes) / 2));
  };
  const std::size_t rows = enough(layout.rows_together, layout.planes_together, block.rows);
  const std::size_t planes = enough(layout.planes_together, rows, block.planes);
  check_fits_in_memory({planes, rows, layout.row_length}, sizeof(T));
  const Bytes chunk = allocate_bytes(planes * rows * row_bytes);
  const Bytes gathered = allocate_bytes(planes * row_bytes);
  auto kept = std::make_unique<Scratch>(std::uint64_t{block.planes} * block.rows * row_bytes);
  for (std::size_t plane = 0; plane < block.planes; plane += planes) {
    for (std::size_t row = 0; row < block.rows; row += rows) {
      const Block part{block.first_plane + plane, std::min(planes, block.planes - plane),
                       block.first_row + row, std::min(rows, block.rows - row)};
      decoder.read(part, Destination(reinterpret_cast<T*>(chunk.get())));
      for (std::size_t i = 0; !rows_first && i < part.planes; ++i) {
        kept->put((std::uint64_t{plane + i} * block.rows + row) * row_bytes,
                  &chunk[i * part.rows * row_bytes], part.rows * row_bytes);
      }
      for (std::size_t j = 0; rows_first && j < part.rows; ++j) {
        for (std::size_t i = 0; i < part.planes; ++i)
          std::copy_n(&chunk[(i * part.rows + j) * row_bytes], row_bytes, &gathered[i * row_bytes]);
        kept->put((std::uint64_t{row + j} * block.planes + plane) * row_bytes, gathered.get(),
                  part.planes * row_bytes);
      }
    }
  }
  return kept;
}

template std::unique_ptr<Scratch> spill<float>(Decoder&, const Block&, bool);
template std::unique_ptr<Scratch> spill<double>(Decoder&, const Block&, bool);

}  // namespace mlbpgd::io
