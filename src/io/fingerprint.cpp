#include "io/fingerprint.hpp"

#include <sys/stat.h>

#include <algorithm>

#include "io/input_file.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

constexpr std::string_view digest_key = " with the digest ";

/// Each sample costs a disk one seek, and 64 of them under a second.
constexpr std::size_t sample_count = 64;
constexpr std::size_t sample_bytes = std::size_t{1} << 16U;

/// Reversible, so that a change in one word always shows. The factor is 2^64 over the golden ratio.
/// Resume records hold digests, so this is part of their format.
std::uint64_t mixed(std::uint64_t digest, std::uint64_t word) {
  const std::uint64_t product = (digest ^ word) * 0x9e3779b97f4a7c15U;
  return product ^ (product >> 32U);
}

std::uint64_t mix_content(std::uint64_t digest, const InputFile& file, std::size_t samples) {
  const std::uint64_t size = file.size();
  const bool whole = samples == 0 || size <= samples * sample_bytes;
  const std::uint64_t count = whole ? (size + sample_bytes - 1) / sample_bytes : samples;
  std::vector<std::uint64_t> words;
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::uint64_t offset =
        whole ? i * sample_bytes : (size - sample_bytes) / (2 * count) * (2 * i + 1);
    const auto bytes =
        static_cast<std::size_t>(std::min<std::uint64_t>(sample_bytes, size - offset));
    words.resize((bytes + sizeof digest - 1) / sizeof digest);
    words.back() = 0;
    file.read(offset, words.data(), bytes);
    for (const std::uint64_t word : words) digest = mixed(digest, word);
  }
  return digest;
}

}  // namespace

FileState::FileState(std::string path) : path_(std::move(path)) {
  struct stat status {};
  if (stat(path_.c_str(), &status) != 0) return;
  is_regular_ = S_ISREG(status.st_mode);
  identity_ = {status.st_dev, status.st_ino};
  size_ = static_cast<std::uint64_t>(status.st_size);
  written_ = {status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
  touched_ = {status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
}

std::uint64_t FileState::take_digest(std::size_t samples) {
  samples_ = samples;
  digest_ = mixed(mixed(mixed(0, size_), static_cast<std::uint64_t>(written_.first)),
                  static_cast<std::uint64_t>(written_.second));
  try {
    if (is_regular_) digest_ = mix_content(digest_, InputFile(path_), samples);
  } catch (const std::runtime_error&) {
    return digest_;  // Its reader names the fault.
  }
  return digest_;
}

bool FileState::has_changed() const {
  if (!is_regular_) return false;
  FileState now(path_);
  if (now.size_ != size_ || now.written_ != written_) return true;
  return (now.identity_ != identity_ || now.touched_ != touched_) &&
         now.take_digest(samples_) != digest_;
}

std::string size_and_time(const std::vector<FileState>& files) {
  std::uint64_t bytes = 0;
  FileTime latest;
  for (const FileState& file : files) {
    bytes += file.size();
    latest = std::max(latest, file.written());
  }
  return concat(fingerprint_key, bytes, " bytes from ", latest.first, " s ", latest.second, " ns");
}

std::string with_digest(const std::string& text, const std::vector<FileState*>& files,
                        std::uint64_t most_bytes) {
  std::uint64_t bytes = 0;
  for (const FileState* file : files) bytes += file->size();
  std::uint64_t digest = 0;
  for (FileState* file : files) {
    const std::size_t samples = bytes <= most_bytes ? 0 : 1 + (sample_count - 1) / files.size();
    digest = mixed(digest, file->take_digest(samples));
  }
  return concat(text, digest_key, digest);
}

std::string_view without_digest(std::string_view text) {
  return text.substr(0, text.rfind(digest_key));
}

}  // namespace mlbpgd::io
