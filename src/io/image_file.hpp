// Reading and writing arrays. T is float or double; every failure is a FileError.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

class Inputs;

/// Reads TIFF, PNG, JPEG, FITS, NPY, MRC, or a scan's views from HDF5, told apart by content. A
/// folder, or a name with `*` or `%04d` that is not itself a file, is a numbered series with a new
/// first axis.
template <class T>
Image<T> read_image(const std::string& path);

enum class OutputType {
  /// T as it is to TIFF, FITS and NPY, float to MRC, and a picture scaled to 8 bits to PNG.
  computed,
  float32,
  /// For TIFF and FITS, which record the scale.
  uint16,
};

/// Writes in the format that the extension names, through a temporary file. Returns the scale of
/// 16-bit output.
template <class T>
std::optional<ValueScale> write_image(const std::string& path, const Extents& shape,
                                      const T* values, const Metadata& metadata = {},
                                      OutputType type = OutputType::computed);

template <class T>
std::optional<ValueScale> write_image(const std::string& path, const Image<T>& image,
                                      OutputType type = OutputType::computed) {
  return write_image(path, image.shape, image.values.data(), image.metadata, type);
}

/// Call before the work: check_writable(), and that this build writes the extension's format.
void check_output(const std::string& path, const Inputs& inputs);

/// Call before the work: refuses a shape or a type that the format cannot hold, such as a stack in
/// a PNG. Returns warnings about programs that will not open the file.
template <class T = float>
std::vector<std::string> check_output_shape(const std::string& path, const Extents& shape,
                                            const Metadata& metadata = {},
                                            OutputType type = OutputType::computed);

/// Writes an array piece by piece. The file appears at commit(), or not at all.
template <class T>
class SliceWriter {
 public:
  /// `scale` is for 16-bit output.
  SliceWriter(const std::string& path, const Extents& shape, const Metadata& metadata = {},
              OutputType type = OutputType::computed, const ValueScale& scale = {});
  ~SliceWriter();

  /// The next `count` values in C order.
  void append(const T* values, std::size_t count);

  /// Refuses an array that is not complete. Returns the scale of 16-bit output.
  std::optional<ValueScale> commit();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mlbpgd::io
