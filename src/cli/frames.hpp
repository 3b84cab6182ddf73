// Divides a file's array into the frames that are restored on their own, and finds each frame's
// part of a PSF, mask, background or start.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "io/box.hpp"
#include "io/image.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::cli {

/// Where the frames lie in an array.
struct Layout {
  struct Axis {
    std::size_t extent;
    std::ptrdiff_t stride;
  };

  std::size_t frame_count() const;
  std::ptrdiff_t offset(std::size_t frame) const;
  io::Box box(std::size_t frame) const {
    return {static_cast<std::size_t>(offset(frame)), shape, strides};
  }

  template <class T>
  View<T> view(T* values, std::size_t frame) const {
    return {values + offset(frame), shape, strides};
  }

  std::ptrdiff_t start = 0;
  Shape shape;
  Strides strides{};
  /// The axes that count frames, slowest first.
  std::vector<Axis> across;
};

/// An array's axes, without the opacity sample.
class Axes {
 public:
  struct Axis {
    char letter;
    std::size_t extent;
    std::ptrdiff_t stride;
  };

  explicit Axes(const io::Header& header);

  /// Every axis, in the file's order.
  std::vector<Axis> all;
  /// Z, Y, X, and those that the file does not name.
  std::vector<Axis> spatial;
  /// T, C and S, where longer than 1.
  std::vector<Axis> across;
  /// Every axis longer than 1, in the file's order.
  std::vector<Axis> significant;
  /// The opacity sample's own axis, at its full length.
  std::optional<Axis> with_opacity;
  /// Such as "3x512x512 (CYX)".
  std::string text;
};

inline bool is_channel(const Axes::Axis& axis) { return axis.letter == 'C' || axis.letter == 'S'; }

/// The cells that a flag counts, over a frame of this rank.
Shape grid_cells(const std::vector<int>& counts, std::size_t rank);
/// Leaves the header of the first of a grid's PSFs, or throws if the file does not list them.
void drop_cell_axis(const std::vector<int>& counts, io::Header& psf);

/// How a PSF divides an image into frames. Every failure is an InputError that gives both shapes.
class Frames {
 public:
  Frames(const io::Header& image, const io::Header& psf);

  const Layout& image() const { return image_layout_; }
  /// One PSF for all frames, or one for each channel.
  const Layout& psf() const { return psf_layout_; }

  /// Where each picture's opacity lies, which is no frame.
  std::optional<Layout> opacity() const;

  /// One for each axis of a frame.
  std::string letters() const;

  /// The frames of a channel show one dye or band: its time points, or a picture's colours.
  std::size_t channel_count() const;
  std::size_t channel_of(std::size_t frame) const;

  /// For an array of the shape of the whole image, of one frame, or of one plane of a frame.
  Layout companion(const std::string& name, const io::Header& header) const;

 private:
  Axes axes_;
  Layout image_layout_;
  Layout psf_layout_;
};

}  // namespace mlbpgd::cli
