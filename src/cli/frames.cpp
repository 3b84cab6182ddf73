#include "cli/frames.hpp"

#include <algorithm>

#include "cli/command.hpp"
#include "cli/console.hpp"

namespace mlbpgd::cli {
namespace {

using AxisList = std::vector<Axes::Axis>;

bool is_singleton(const Axes::Axis& axis) { return axis.extent == 1; }
void drop_singletons(AxisList& axes, std::size_t wanted_rank) {
  while (axes.size() > wanted_rank) {
    const auto singleton = std::find_if(axes.begin(), axes.end(), is_singleton);
    if (singleton == axes.end()) return;
    axes.erase(singleton);
  }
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
    if (!counts_frames) spatial.insert(spatial.begin(), axis);
    if (counts_frames && axis.extent > 1) across.insert(across.begin(), axis);
    if (axis.extent > 1) significant.insert(significant.begin(), axis);
    stride *= static_cast<std::ptrdiff_t>(header.shape[i]);
    text.insert(0, format(i == 0 ? "%zu" : "x%zu", header.shape[i]));
  }
  text += " (" + header.metadata.axes + ")";
}

Frames::Frames(const io::Header& image, const io::Header& psf) : axes_(image) {
  Axes psf_axes(psf);
  name_psf_channels(psf_axes);
  match_ranks(psf_axes);
  AxisList channels;
  if (!psf_axes.across.empty()) {
    std::copy_if(axes_.across.begin(), axes_.across.end(), std::back_inserter(channels),
                 is_channel);
  }
  if (!same_extents(channels, psf_axes.across)) {
    throw InputError("the PSF is " + psf_axes.text + " and the image " + axes_.text +
                     ": give one PSF for all channels, or one for each; if the image's pages are "
                     "channels too, say so with --axes, as in ZC2YX");
  }
  image_layout_ = layout_of(axes_.spatial, axes_.across);
  psf_layout_ = layout_of(psf_axes.spatial, broadcast(axes_.across, channels, psf_axes.across));
}

/// A PSF cube seldom names its first axis, which has a plane for each of the image's channels.
void Frames::name_psf_channels(Axes& psf) const {
  if (!psf.across.empty() || psf.significant.size() != axes_.spatial.size() + 1) return;
  const Axes::Axis first = psf.significant[0];
  const auto matches = [&](const Axes::Axis& axis) {
    return axis.letter == 'C' && axis.extent == first.extent;
  };
  if (first.letter != 'Q' || std::none_of(axes_.across.begin(), axes_.across.end(), matches))
    return;
  psf.across = {first};
  psf.spatial.assign(psf.significant.begin() + 1, psf.significant.end());
}

void Frames::match_ranks(Axes& psf) {
  AxisList& frame = axes_.spatial;
  drop_singletons(psf.spatial, frame.size());
  drop_singletons(frame, psf.spatial.size());
  const std::string shapes = "the PSF is " + psf.text + " and the image " + axes_.text;
  const char* advice = "; --axes renames the image's axes, as in ZYX for a stack or TYX for a film";
  if (frame.size() != psf.spatial.size()) {
    throw InputError(format("the PSF has the wrong rank, %zu for %zu: %s%s", psf.spatial.size(),
                            frame.size(), shapes.c_str(), advice));
  }
  for (std::size_t i = frame.size(); i-- > 0 && frame.size() > 1;) {
    if (!is_singleton(frame[i]) || !is_singleton(psf.spatial[i])) continue;
    frame.erase(frame.begin() + static_cast<std::ptrdiff_t>(i));
    psf.spatial.erase(psf.spatial.begin() + static_cast<std::ptrdiff_t>(i));
  }
  if (frame.empty() || frame.size() > max_rank) {
    throw InputError(format("a frame has rank %zu, where 1 to %zu are supported: %s%s",
                            frame.size(), max_rank, shapes.c_str(), advice));
  }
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
  drop_singletons(frame, 0);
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
