#include "io/mrc/mrc_header.hpp"

#include <algorithm>
#include <cstring>

#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

struct Mode {
  std::int32_t code;
  Number number;
  unsigned bits;
  /// What it holds, if it is not read.
  const char* refused;
};

constexpr std::array<Mode, 11> modes{{{0, Number::integer, 8, nullptr},
                                      {1, Number::integer, 16, nullptr},
                                      {2, Number::real, 32, nullptr},
                                      {3, Number::integer, 32, "complex integers"},
                                      {4, Number::real, 64, "complex numbers"},
                                      {5, Number::integer, 16, nullptr},
                                      {6, Number::natural, 16, nullptr},
                                      {7, Number::integer, 32, nullptr},
                                      {12, Number::real, 16, nullptr},
                                      {16, Number::natural, 24, "RGB colours"},
                                      {101, Number::natural, 4, "packed 4-bit values"}}};

std::int16_t short_at(const MrcHeader& stored, std::size_t offset, bool swap) {
  std::array<char, 2> bytes{};
  std::memcpy(bytes.data(), reinterpret_cast<const char*>(&stored) + offset, bytes.size());
  if (swap) std::swap(bytes[0], bytes[1]);
  std::int16_t value = 0;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

bool is_deltavision(const MrcHeader& stored) {
  constexpr std::int16_t id = -16224;
  return stored.stamp != mrc_stamp &&
         (short_at(stored, 96, false) == id || short_at(stored, 96, true) == id);
}

DeltaVisionFields deltavision_fields(const MrcHeader& stored, bool swap) {
  const auto at = [&](std::size_t offset) { return short_at(stored, offset, swap); };
  return {at(160), at(180), at(182), at(196), {at(198), at(200), at(202), at(204), at(206)}};
}

bool is_stamped(const MrcHeader& stored) {
  return stored.stamp == mrc_stamp || is_deltavision(stored);
}

const Mode* mode_of(const MrcHeader& header) {
  for (const Mode& mode : modes) {
    if (mode.code == header.mode) return &mode;
  }
  return nullptr;
}

MrcHeader swapped(MrcHeader header) {
  char* bytes = reinterpret_cast<char*>(&header);
  for (std::size_t word = 0; word < offsetof(MrcHeader, labels); word += 4) {
    const bool is_text = word == offsetof(MrcHeader, stamp) || word == offsetof(MrcHeader, machine);
    if (!is_text) std::reverse(bytes + word, bytes + word + 4);
  }
  return header;
}

bool has_sound_sizes(const MrcHeader& header) {
  return *std::min_element(header.extents.begin(), header.extents.end()) > 0 &&
         header.extended_bytes >= 0;
}

/// The size of its file, as a double, which no claim overflows. 0 for a header that makes no sense.
double claimed_bytes(const MrcHeader& header) {
  const Mode* mode = mode_of(header);
  if (mode == nullptr || !has_sound_sizes(header)) return 0;
  double bytes = mode->bits / 8.0;
  for (const std::int32_t extent : header.extents) bytes *= extent;
  return bytes + header.extended_bytes + sizeof header;
}

/// Old files have no machine stamp and some have a wrong one, so the numbers themselves decide:
/// the wrong order gives an unknown mode, or, in mode 0, far greater extents.
bool is_swapped(const MrcHeader& stored, std::uint64_t file_bytes) {
  const auto merit = [&](const MrcHeader& header) {
    const double claimed = claimed_bytes(header);
    return claimed > 0 && claimed <= static_cast<double>(file_bytes) ? 2
           : mode_of(header) != nullptr                              ? 1
                                                                     : 0;
  };
  const MrcHeader other = swapped(stored);
  if (merit(stored) != merit(other)) return merit(other) > merit(stored);
  if (stored.machine[0] == 0x11) return !big_endian_host;
  if (stored.machine[0] == 0x44) return big_endian_host;
  return static_cast<std::uint32_t>(other.extents[0]) <
         static_cast<std::uint32_t>(stored.extents[0]);
}

/// MRC2014 has signed bytes. IMOD says which it wrote; other writers show it only by their range.
bool has_unsigned_bytes(const MrcHeader& header) {
  constexpr std::int32_t imod_stamp = 1146047817;
  if (header.imod_stamp == imod_stamp) return (header.imod_flags & 1) == 0;
  return header.least >= 0 && header.greatest > 127 && header.greatest <= 255;
}

MrcHeader stored_header(const InputFile& file) {
  MrcHeader header{};
  file.read(0, &header, std::min<std::uint64_t>(sizeof header, file.size()));
  return header;
}

}  // namespace

MrcDescription describe_mrc(const InputFile& file) {
  if (file.size() < sizeof(MrcHeader)) {
    refuse("is truncated, or not MRC: it has ", file.size(), " bytes, and the header needs 1024");
  }
  const MrcHeader stored = stored_header(file);
  const bool swap = is_swapped(stored, file.size());
  const MrcHeader header = swap ? swapped(stored) : stored;
  const char* damaged =
      is_stamped(stored) ? "has a damaged MRC header: " : "is not MRC, or its header is damaged: ";
  const Mode* mode = mode_of(header);
  std::optional<DeltaVisionFields> deltavision;
  if (is_deltavision(stored)) deltavision = deltavision_fields(stored, swap);
  // Modes 5 and 7 are Priism's own; other programs have used those numbers otherwise.
  if (mode == nullptr || (!deltavision && (mode->code == 5 || mode->code == 7)))
    refuse(damaged, "its mode is ", header.mode, ", not 0, 1, 2, 6 or 12");
  const auto [columns, rows, sections] = header.extents;
  if (!has_sound_sizes(header)) {
    refuse(damaged, "it gives ", sections, " x ", rows, " x ", columns,
           " values after an extended header of ", header.extended_bytes, " bytes");
  }
  if (mode->refused != nullptr) {
    refuse("holds ", mode->refused, " (MRC mode ", mode->code,
           "); modes 0, 1, 2, 6 and 12 are read");
  }
  SampleType type{mode->number, mode->bits, swap};
  if (mode->code == 0 && (deltavision || has_unsigned_bytes(header))) type.number = Number::natural;
  const std::uint64_t start = sizeof header + static_cast<std::uint64_t>(header.extended_bytes);
  const Extents shape(header.extents.rbegin(), header.extents.rend());
  check_present(shape, start + std::uint64_t{checked_size(shape)} * type.bytes(1), file.size());
  return {header, type, start, deltavision};
}

bool has_mrc_stamp(const InputFile& file) { return is_stamped(stored_header(file)); }

bool has_mrc_header(const InputFile& file) {
  const MrcHeader stored = stored_header(file);
  const double claimed = claimed_bytes(is_swapped(stored, file.size()) ? swapped(stored) : stored);
  const auto size = static_cast<double>(file.size());
  return claimed > 0 && (stored.stamp == mrc_stamp ? claimed <= size : claimed == size);
}

}  // namespace mlbpgd::io
