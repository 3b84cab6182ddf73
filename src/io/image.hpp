// An array from a file, with what the file says about it.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

namespace mlbpgd::io {

/// A file that cannot be read or written. The message names the file and the cause.
class FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What a file holds besides its values, to be carried to an output of the same shape.
struct Metadata {
  /// One letter for each axis: T time, C channel, S colour sample, Z, Y, X, and Q where the file
  /// does not say (pages of a plain TIFF, leading axes of an NPY array).
  std::string axes;
};

template <class T>
struct Image {
  /// Slowest axis first.
  std::vector<std::size_t> shape;
  /// In C order and the file's own units.
  std::vector<T> values;
  Metadata metadata;
  /// What the user should hear about the file, such as pages that were left out.
  std::vector<std::string> warnings;
};

}  // namespace mlbpgd::io
