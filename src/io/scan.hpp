// Stacks and scans read a slice at a time, in memory that does not grow with their number.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

class Decoder;

/// An array of up to three axes in any file or series that read_image() takes.
class SliceReader {
 public:
  explicit SliceReader(const std::string& path);
  SliceReader(const std::string& path, std::unique_ptr<Decoder> decoder);
  SliceReader(SliceReader&&) noexcept;
  SliceReader& operator=(SliceReader&&) noexcept;
  ~SliceReader();

  const Header& header() const;
  const Extents& shape() const { return header().shape; }

  /// Copies array[index, :, :] (axis 0) or array[:, index, :] (axis 1) to `slice`, as float or
  /// double. An array of one or two axes counts as having leading axes of length 1. Slices that
  /// are read in order cost one pass over the file.
  template <class T>
  void read(std::size_t axis, std::size_t index, T* slice);

 private:
  friend struct Scan;
  struct State;
  std::unique_ptr<State> state_;
};

enum class AngleUnit { unstated, degrees, radians };

/// What to read besides the views. A caller that has its own leaves out the file's, so that faults
/// in those do not stop it.
struct ScanParts {
  bool angles = true;
  bool flats = true;
  bool darks = true;
};

/// A Data Exchange or NeXus file, an MRC tilt series, or any other array as `data` alone.
struct Scan {
  explicit Scan(const std::string& path, const ScanParts& wanted = {});

  SliceReader data;
  /// Always three axes, in the order of `data`, with frames in the place of views.
  std::optional<SliceReader> flats;
  std::optional<SliceReader> darks;
  /// The count of views that were taken before each flat; empty unless the file tells, as NeXus
  /// does.
  std::vector<std::size_t> views_before_flats;
  /// The axis of `data` that counts slices: 1 in NeXus, MRC and most Data Exchange files, which
  /// hold (view, row, detector). Other formats do not say.
  std::optional<std::size_t> slice_axis;
  /// As stored; empty if the file has none.
  std::vector<double> angles;
  AngleUnit angle_unit = AngleUnit::unstated;
  /// The dataset that holds the angles, or the path of the tilt file beside an MRC stack.
  std::string angle_source;
};

}  // namespace mlbpgd::io
