// A scan on disk, read one sinogram at a time.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cli/scan_flags.hpp"
#include "cli/values.hpp"
#include "io/scan.hpp"
#include "job/scan_volume.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::cli {

struct SinogramFiles {
  std::string data;
  ValueOrFile flat;
  ValueOrFile dark;
  /// The axis of a stack that counts slices, if the user has said.
  std::optional<std::size_t> slice_axis;
};

/// What the flags leave to the scan's own file.
io::ScanParts parts_to_read(const SinogramFiles& files, const ScanFlags& geometry);

/// An array of up to three axes as a stack of tables, each with one column for each detector.
class Stack {
 public:
  Stack(io::SliceReader reader, std::size_t slice_axis);

  std::size_t slices() const { return shape_[axis_]; }
  Shape table_shape() const { return {shape_[1 - axis_], shape_[2]}; }

  /// A stack of one table gives it for every slice.
  template <class T>
  View<T> read(std::size_t slice, std::vector<T>& values) {
    values.resize(table_shape().size());
    reader_.read(axis_, slices() == 1 ? 0 : slice, values.data());
    return {values.data(), table_shape()};
  }

  /// The same row of every table.
  template <class T>
  std::vector<T> read_across(std::size_t row) {
    std::vector<T> values(slices() * shape_[2]);
    reader_.read(1 - axis_, row, values.data());
    return values;
  }

  const io::Header& header() const { return reader_.header(); }

 private:
  io::SliceReader reader_;
  io::Extents shape_;
  std::size_t axis_;
};

/// Opens one image for all slices, or one for each. Without `slices` any number will do, and with a
/// `shape` of no axes any size.
Stack open_images(const std::string& role, const std::string& path, const Shape& shape,
                  std::optional<std::size_t> slices);

/// One slice as it is stored, with the frames of its flat and dark fields.
template <class T>
struct RawSinogram {
  std::size_t slice;
  std::vector<T> values;
  std::vector<T> flat;
  std::vector<T> dark;
};

/// Neighbouring slabs share the slices of their halos.
template <class T>
using RawSlab = std::vector<std::shared_ptr<const RawSinogram<T>>>;

class Sinograms {
 public:
  /// Refuses angles and fields that do not fit the data.
  Sinograms(const SinogramFiles& files, const ScanFlags& geometry);

  std::size_t slices() const { return data_->slices(); }
  bool is_stack() const { return is_stack_; }
  Shape shape() const { return data_->table_shape(); }
  const std::string& path() const { return files_.data; }
  bool holds_counts() const { return flat_ || files_.flat.value; }
  /// It refers to this object.
  Scan scan() const { return geometry_.scan(angles_, shape()[1]); }
  /// With the axis as the flags give it.
  job::Volume volume() const;
  /// Of a slice, about the volume's axis if that is known.
  Shape image_shape(const job::Volume& volume) const;

  /// Has read() refuse a view for which room was made, but which was never taken. With a mask,
  /// only where the format itself makes such room.
  void refuse_blank_views(bool has_mask);

  /// The slices from `first` up to `end`; those that are `at_hand` are not read again.
  template <class T>
  RawSlab<T> read(std::size_t first, std::size_t end, const RawSlab<T>& at_hand);
  /// Returns the count of rays that the flat and dark fields mask. Any thread may call it.
  template <class T>
  std::size_t line_integrals(const RawSinogram<T>& raw, const View<T>& sinogram) const;

  /// The dataset or the file beside the data that the angles came from, if any.
  std::string angle_source;
  /// As the file states it; x is along the detector and y from slice to slice.
  io::PixelSize pixel_size;
  std::vector<std::string> warnings;

 private:
  void take_angles(const io::Scan& file);
  std::size_t choose_slice_axis(const io::Scan& file) const;
  std::optional<Stack> open_field(const std::string& path, std::optional<io::SliceReader> stored,
                                  std::size_t slice_axis) const;

  template <class T>
  void check_views(const std::vector<T>& sinogram);

  const SinogramFiles& files_;
  const ScanFlags& geometry_;
  bool is_stack_ = false;
  std::vector<double> angles_;
  std::optional<Stack> data_;
  std::optional<Stack> flat_;
  std::optional<Stack> dark_;
  /// As in io::Scan.
  std::vector<std::size_t> views_before_flats_;
  /// The views that may yet turn out to be blank.
  std::vector<std::size_t> unseen_views_;
};

}  // namespace mlbpgd::cli
