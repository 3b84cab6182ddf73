// The 1024 bytes that begin an MRC2014 file.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "io/input_file.hpp"

namespace mlbpgd::io {

struct MrcHeader {
  /// Columns, rows and sections, as they are stored.
  std::array<std::int32_t, 3> extents;
  std::int32_t mode;
  std::array<std::int32_t, 3> start;
  /// Steps along X, Y and Z of the cell, whose lengths are in ångström.
  std::array<std::int32_t, 3> grid;
  std::array<float, 3> cell;
  std::array<float, 3> cell_angles;
  /// MAPC, MAPR and MAPS: which of X (1), Y (2) and Z (3) the columns, rows and sections count.
  std::array<std::int32_t, 3> axis_order;
  float least;
  float greatest;
  float mean;
  std::int32_t space_group;
  std::int32_t extended_bytes;
  std::array<char, 12> before_version;
  std::int32_t version;
  std::array<char, 40> after_version;
  std::int32_t imod_stamp;
  std::int32_t imod_flags;
  std::array<char, 36> after_imod;
  std::array<float, 3> origin;
  std::array<char, 4> stamp;
  std::array<char, 4> machine;
  float deviation;
  std::int32_t label_count;
  std::array<char, 800> labels;
};
static_assert(sizeof(MrcHeader) == 1024 && offsetof(MrcHeader, stamp) == 208);

inline constexpr std::array<char, 4> mrc_stamp{'M', 'A', 'P', ' '};
inline constexpr std::array<std::int32_t, 3> mrc_usual_order{1, 2, 3};

/// The space groups that say what the sections are.
inline constexpr std::int32_t mrc_image_stack = 0;
inline constexpr std::int32_t mrc_volume = 1;
inline constexpr std::int32_t mrc_volume_stack = 401;

/// What DeltaVision keeps where MRC2014 has spare bytes and the origin.
struct DeltaVisionFields {
  std::int16_t image_type;
  std::int16_t times;
  std::int16_t order;
  std::int16_t channels;
  /// Of the emitted light, in nanometres.
  std::array<std::int16_t, 5> wavelengths;
};

/// A header in this machine's byte order, and how the values that follow it are stored.
struct MrcDescription {
  MrcHeader header;
  SampleType type;
  std::uint64_t values_start;
  std::optional<DeltaVisionFields> deltavision;
};

/// Refuses a header that is damaged, has a mode that is not read, or claims more than the file has.
MrcDescription describe_mrc(const InputFile& file);

/// MRC2014's, or DeltaVision's.
bool has_mrc_stamp(const InputFile& file);

/// Whether the content alone shows MRC: a sound header, with MRC2014's stamp or the exact file
/// size.
bool has_mrc_header(const InputFile& file);

}  // namespace mlbpgd::io
