#include "job/frame_axes.hpp"

#include <algorithm>
#include <cstring>

#include "mlbpgd/view.hpp"

namespace mlbpgd::job {
namespace {

using AxisList = std::vector<std::size_t>;

AxisList axes_among(const NamedShape& shape, const char* letters, std::size_t least_extent) {
  AxisList axes;
  for (std::size_t axis = 0; axis < shape.extents.size(); ++axis) {
    if (std::strchr(letters, shape.letters[axis]) != nullptr && shape.extents[axis] >= least_extent)
      axes.push_back(axis);
  }
  return axes;
}

AxisList extents_of(const NamedShape& shape, AxisList axes) {
  for (std::size_t& axis : axes) axis = shape.extents[axis];
  return axes;
}

void drop_singletons(const NamedShape& shape, AxisList& axes, std::size_t wanted_rank) {
  for (auto axis = axes.begin(); axis != axes.end() && axes.size() > wanted_rank;)
    axis = shape.extents[*axis] == 1 ? axes.erase(axis) : axis + 1;
}

std::string both(const NamedShape& image, const NamedShape& psf) {
  return "the PSF is " + psf.text() + " and the image " + image.text();
}

}  // namespace

std::string NamedShape::text() const {
  std::string text;
  for (const std::size_t extent : extents) text += format(text.empty() ? "%zu" : "x%zu", extent);
  return text + " (" + letters + ")";
}

bool guess_colour(NamedShape& image, Notes& notes) {
  const std::vector<std::size_t>& shape = image.extents;
  if (shape.size() != 3 || shape[2] < 3 || shape[2] > 4 || shape[1] <= 4 || shape[0] <= 4)
    return false;
  image.letters = "YXS";
  notes.warnings.emplace_back("the last axis is taken for colour; name the axes ZYX if it is not");
  return true;
}

void guess_film(NamedShape& image, const NamedShape& psf, Notes& notes) {
  const std::vector<std::size_t>& shape = image.extents;
  const std::size_t leading = shape.size() - std::min(psf.extents.size(), shape.size());
  const auto end = shape.begin() + static_cast<std::ptrdiff_t>(leading);
  if (std::any_of(shape.begin(), end, [](std::size_t extent) { return extent > 1; })) {
    if (psf.extents.empty() || shape.back() <= 4) return;
    notes.warnings.push_back(both(image, psf) +
                             ", so the image is taken for a film; name the axes, as in TYX");
  }
  image.letters.replace(0, leading, leading, 'T');
}

FrameAxes::FrameAxes(const NamedShape& image, const NamedShape& psf, const char* option)
    : frame(axes_among(image, "QZYX", 0)),
      kernel(axes_among(psf, "QZYX", 0)),
      kernel_channels(axes_among(psf, "TCS", 2)) {
  if (!kernel_channels.empty()) channels = axes_among(image, "CS", 2);
  // A cube of PSFs seldom names its first axis.
  AxisList dyes = axes_among(image, "C", 2);
  if (dyes.empty()) dyes = axes_among(image, "S", 2);
  AxisList cube = kernel;
  drop_singletons(psf, cube, frame.size() + 1);
  if (kernel_channels.empty() && !dyes.empty() && cube.size() == frame.size() + 1 &&
      psf.letters[cube[0]] == 'Q' && psf.extents[cube[0]] > 1) {
    const auto match = std::find_if(dyes.begin(), dyes.end(), [&](std::size_t axis) {
      return image.extents[axis] == psf.extents[cube[0]];
    });
    channels = {match == dyes.end() ? dyes[0] : *match};
    kernel_channels = {cube[0]};
    kernel.assign(cube.begin() + 1, cube.end());
  }

  drop_singletons(psf, kernel, frame.size());
  drop_singletons(image, frame, kernel.size());
  for (std::size_t i = frame.size(); i-- > 0 && frame.size() > max_rank;) {
    if (i >= kernel.size() || image.extents[frame[i]] > 1 || psf.extents[kernel[i]] > 1) continue;
    frame.erase(frame.begin() + static_cast<std::ptrdiff_t>(i));
    kernel.erase(kernel.begin() + static_cast<std::ptrdiff_t>(i));
  }
  const std::string advice =
      format("%s; %s renames the image's axes, as in ZYX for a stack or TYX for a film",
             both(image, psf).c_str(), option);
  if (frame.size() != kernel.size()) {
    throw InputError(
        format("the PSF has the wrong rank, %zu for %zu: ", kernel.size(), frame.size()) + advice);
  }
  if (frame.empty() || frame.size() > max_rank) {
    throw InputError(
        format("a frame has rank %zu, where 1 to %zu are supported: ", frame.size(), max_rank) +
        advice);
  }
  if (extents_of(image, channels) != extents_of(psf, kernel_channels)) {
    throw InputError(both(image, psf) +
                     ": give one PSF for all channels, or one for each; if the image's pages are "
                     "channels too, say so with " +
                     option + ", as in ZC2YX");
  }
}

}  // namespace mlbpgd::job
