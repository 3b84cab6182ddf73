// An array from a file, with what the file says about it.
#pragma once

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/optics.hpp"

namespace mlbpgd::io {

/// A file that cannot be read or written. The message names the file and the cause.
class FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Slowest axis first.
using Extents = std::vector<std::size_t>;

/// Steps between samples; 0 where the file does not say.
struct PixelSize {
  double x = 0;
  double y = 0;
  double z = 0;
  /// As the file spells it, such as "micron" or "cm"; may be empty.
  std::string unit;
  /// Of a scan: the steps are in the sample, and not on the detector, where a fan beam spreads
  /// them.
  bool in_sample = false;
};

/// What a file holds besides its values, to be carried to an output of the same shape.
struct Metadata {
  /// One letter for each axis: T time, C channel, S colour sample, Z, Y, X, and Q where the file
  /// does not say (pages of a plain TIFF, leading axes of an NPY array). A writer takes an empty
  /// string as Q...QYX.
  std::string axes;
  /// The last colour sample is opacity, not light.
  bool has_alpha = false;
  /// The file says that its Q axis is no depth, but not what it is.
  bool has_separate_planes = false;
  /// A writer puts it in the place of the one in `ome_xml` or `fits_cards`.
  PixelSize pixel_size;
  StatedOptics optics;
  /// The "key=value" lines of an ImageJ description that hold for a restored image too.
  std::vector<std::string> imagej_lines;
  std::string ome_xml;
  /// FITS header cards, without those that describe how the values were stored.
  std::vector<std::string> fits_cards;
  /// The extensions, whole, that hold the distortion and coordinate tables which the cards name.
  std::string fits_tables;
  /// For a writer: puts unfinished_mark in the file, without moving the values.
  bool unfinished = false;
};

/// A stored integer stands for offset + step·integer.
struct ValueScale {
  double step = 1;
  double offset = 0;
};

/// All that a file says before its values are read.
struct Header {
  Extents shape;
  Metadata metadata;
  /// What the user should hear about the file, such as pages that were left out.
  std::vector<std::string> warnings;
  /// Of the file's integers. Values that were read have it applied.
  std::optional<ValueScale> scale{};
  /// What a value that was never written reads as, in a format that makes room beforehand.
  std::optional<double> fill{};
};

template <class T>
struct Image : Header {
  /// In C order and the file's own units. Undefined pixels (FITS BLANK) are NaN.
  std::vector<T> values;
};

}  // namespace mlbpgd::io
