#include "cli/frames.hpp"

#include <algorithm>

#include "cli/command.hpp"
#include "job/frame_axes.hpp"

namespace mlbpgd::cli {
namespace {

using AxisList = std::vector<Axes::Axis>;

bool is_singleton(const Axes::Axis& axis) { return axis.extent == 1; }

job::NamedShape named(const Axes& axes) {
  job::NamedShape shape;
  for (const Axes::Axis& axis : axes.all) {
    shape.extents.push_back(axis.extent);
    shape.letters += axis.letter;
  }
  return shape;
}

AxisList picked(const Axes& axes, const std::vector<std::size_t>& indices) {
  AxisList list(indices.size());
  for (std::size_t i = 0; i < list.size(); ++i) list[i] = axes.all[indices[i]];
  return list;
}

bool same_extents(const AxisList& a, const AxisList& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](const auto& x, const auto& y) { return x.extent == y.extent; });
}

Layout layout_of(const AxisList& spatial, const AxisList& across) {
  Layout layout;
  io::Extents extents;
  for (const Axes::Axis& axis : spatial) {
    layout.strides.at(extents.size()) = axis.stride;
    extents.push_back(axis.extent);
  }
  layout.shape = Shape::of(extents);
  for (const Axes::Axis& axis : across) layout.across.push_back({axis.extent, axis.stride});
  return layout;
}

// `axes` with the strides of `source`, whose axes stand for `shared` in turn; 0 on the others.
// Axes longer than 1 are told apart by their strides.
AxisList broadcast(AxisList axes, const AxisList& shared, const AxisList& source) {
  for (Axes::Axis& axis : axes) {
    const std::ptrdiff_t own_stride = axis.stride;
    axis.stride = 0;
    for (std::size_t i = 0; i < shared.size(); ++i) {
      if (shared[i].stride == own_stride && axis.extent > 1) axis.stride = source[i].stride;
    }
  }
  return axes;
}

}  // namespace

std::size_t Layout::frame_count() const {
  std::size_t count = 1;
  for (const Axis& axis : across) count *= axis.extent;
  return count;
}

std::ptrdiff_t Layout::offset(std::size_t frame) const {
  std::ptrdiff_t position = start;
  for (auto axis = across.rbegin(); axis != across.rend(); ++axis) {
    position += static_cast<std::ptrdiff_t>(frame % axis->extent) * axis->stride;
    frame /= axis->extent;
  }
  return position;
}

Axes::Axes(const io::Header& header) {
  std::ptrdiff_t stride = 1;
  for (std::size_t i = header.shape.size(); i-- > 0;) {
    const char letter = header.metadata.axes.at(i);
    const bool ends_in_alpha = letter == 'S' && header.metadata.has_alpha;
    const Axis axis{letter, header.shape[i] - (ends_in_alpha ? 1 : 0), stride};
    if (ends_in_alpha) with_opacity = {letter, header.shape[i], stride};
    const bool counts_frames = letter == 'T' || is_channel(axis);
    all.insert(all.begin(), axis);
    if (!counts_frames) spatial.insert(spatial.begin(), axis);
    if (counts_frames && axis.extent > 1) across.insert(across.begin(), axis);
    if (axis.extent > 1) significant.insert(significant.begin(), axis);
    stride *= static_cast<std::ptrdiff_t>(header.shape[i]);
  }
  text = job::NamedShape{header.shape, header.metadata.axes}.text();
}

Shape grid_cells(const std::vector<int>& counts, std::size_t rank) {
  auto first = counts.begin();
  while (static_cast<std::size_t>(counts.end() - first) > rank && *first == 1) ++first;
  return Shape::of(std::vector<int>(first, counts.end()));
}

void drop_cell_axis(const std::vector<int>& counts, io::Header& psf) {
  const std::size_t cells = Shape::of(counts).size();
  if (cells <= 1) return;
  const auto first =
      std::find_if(psf.shape.begin(), psf.shape.end(), [](std::size_t n) { return n > 1; });
  if (first == psf.shape.end() || *first != cells || psf.shape.size() < 2) {
    throw InputError(job::format("--psf-grid needs %zu PSFs along a first axis, but the PSF is %s",
                                 cells, Axes(psf).text.c_str()));
  }
  psf.metadata.axes.erase(static_cast<std::size_t>(first - psf.shape.begin()), 1);
  psf.shape.erase(first);
}

Frames::Frames(const io::Header& image, const io::Header& psf) : axes_(image) {
  const Axes psf_axes(psf);
  const job::FrameAxes rule(named(axes_), named(psf_axes), "--axes");
  AxisList& frame = axes_.spatial = picked(axes_, rule.frame);
  AxisList kernel = picked(psf_axes, rule.kernel);
  for (std::size_t i = frame.size(); i-- > 0 && frame.size() > 1;) {
    if (!is_singleton(frame[i]) || !is_singleton(kernel[i])) continue;
    frame.erase(frame.begin() + static_cast<std::ptrdiff_t>(i));
    kernel.erase(kernel.begin() + static_cast<std::ptrdiff_t>(i));
  }
  image_layout_ = layout_of(frame, axes_.across);
  psf_layout_ = layout_of(kernel, broadcast(axes_.across, picked(axes_, rule.channels),
                                            picked(psf_axes, rule.kernel_channels)));
}

std::optional<Layout> Frames::opacity() const {
  if (!axes_.with_opacity) return {};
  AxisList pictures;
  std::copy_if(axes_.across.begin(), axes_.across.end(), std::back_inserter(pictures),
               [](const Axes::Axis& axis) { return axis.letter != 'S'; });
  Layout layout = layout_of(axes_.spatial, pictures);
  const Axes::Axis& samples = *axes_.with_opacity;
  layout.start = static_cast<std::ptrdiff_t>(samples.extent - 1) * samples.stride;
  return layout;
}

std::string Frames::letters() const {
  std::string letters;
  for (const Axes::Axis& axis : axes_.spatial) letters += axis.letter;
  return letters;
}

std::size_t Frames::channel_count() const {
  return channel_of(std::max<std::size_t>(image_layout_.frame_count(), 1) - 1) + 1;
}

// A radio cube has two axes of channels: frequency and Stokes.
std::size_t Frames::channel_of(std::size_t frame) const {
  std::size_t channel = 0;
  std::size_t step = 1;
  for (auto axis = axes_.across.rbegin(); axis != axes_.across.rend(); ++axis) {
    if (axis->letter == 'C') {
      channel += step * (frame % axis->extent);
      step *= axis->extent;
    }
    frame /= axis->extent;
  }
  return channel;
}

Layout Frames::companion(const std::string& name, const io::Header& header) const {
  const Axes given(header);
  AxisList frame = axes_.spatial;
  frame.erase(std::remove_if(frame.begin(), frame.end(), is_singleton), frame.end());
  const AxisList plane(frame.begin() + (frame.size() == max_rank ? 1 : 0), frame.end());
  for (const AxisList& shared : {axes_.significant, frame, plane}) {
    if (!same_extents(shared, given.significant)) continue;
    return layout_of(broadcast(axes_.spatial, shared, given.significant),
                     broadcast(axes_.across, shared, given.significant));
  }
  throw InputError(name + " is " + given.text + " and the image " + axes_.text +
                   ": it needs the shape of the image, of one frame or of one plane");
}

}  // namespace mlbpgd::cli
