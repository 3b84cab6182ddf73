#include "cli/auto_psf.hpp"

#include <cmath>
#include <optional>

#include "cli/companion.hpp"
#include "cli/console.hpp"
#include "cli/frames.hpp"
#include "cli/pixel_sizes.hpp"
#include "cli/psf_maker.hpp"
#include "io/image_file.hpp"
#include "io/length_unit.hpp"
#include "io/output_file.hpp"

namespace mlbpgd::cli {
namespace {

/// Stands for the PSF while the image is divided into frames.
io::Header any_psf(const Axes& axes, std::size_t least_rank) {
  std::size_t rank = 0;
  for (std::size_t i = 0; i < axes.spatial.size(); ++i) {
    rank += axes.spatial[i].extent > 1 || i + 2 >= axes.spatial.size() ? 1 : 0;
  }
  if (rank < least_rank || rank > max_rank) {
    throw InputError("the image is " + axes.text +
                     ", but a PSF is made for two or three spatial axes; --axes names them");
  }
  io::Header psf;
  psf.shape.assign(rank, 3);
  psf.metadata.axes.assign(rank, 'Q');
  return psf;
}

io::Header channel_axes(const Axes& axes) {
  io::Header header;
  for (const Axes::Axis& axis : axes.across) {
    if (!is_channel(axis)) continue;
    header.shape.push_back(axis.extent);
    header.metadata.axes += axis.letter;
  }
  return header;
}

/// The frames of a channel, where each colour counts as one.
std::vector<std::size_t> frames_of(std::size_t channel, const Axes& axes, const Layout& layout) {
  std::vector<std::size_t> frames;
  for (std::size_t frame = 0; frame < layout.frame_count(); ++frame) {
    std::size_t own = 0;
    std::size_t span = layout.frame_count();
    for (const Axes::Axis& axis : axes.across) {
      span /= axis.extent;
      if (is_channel(axis)) own = own * axis.extent + frame / span % axis.extent;
    }
    if (own == channel) frames.push_back(frame);
  }
  return frames;
}

StatedVoxel voxel_in(const io::Metadata& metadata) {
  StatedVoxel voxel;
  const io::PixelSize& size = metadata.pixel_size;
  const std::array steps{size.z, size.y, size.x};
  // Outside OME's XML, a size of 1 or a printer's dots to the centimetre may stand for none.
  const bool is_sure = !metadata.optics.channels.empty() && size.unit != "cm";
  const auto plausible = pixel_sizes(metadata, {}, "ZYX").image;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double length = io::convert_length(std::abs(steps[axis]), size.unit, "nm");
    if (length > 0 && (is_sure || plausible[axis] > 0)) voxel[axis] = length;
  }
  return voxel;
}

/// Reads frames, with NaN under the mask.
class FrameReader {
 public:
  FrameReader(const Frames& frames, const std::string& path, const std::string& mask_file)
      : layout_(frames.image()), path_(path), mask_("mask", mask_file, frames) {}

  View<const float> read(std::size_t frame) {
    if (!file_) file_.emplace(path_);
    const View<float> values = file_->read(layout_.box(frame), values_);
    const View<const std::uint8_t> mask = mask_.read(frame, mask_buffer_);
    const Shape& shape = layout_.shape;
    for (std::size_t i = 0; i < shape[0] && !mask.empty(); ++i) {
      for (std::size_t j = 0; j < shape[1]; ++j) {
        for (std::size_t k = 0; k < shape[2]; ++k) {
          if (mask(i, j, k) != 0) values(i, j, k) = NAN;
        }
      }
    }
    return values;
  }

 private:
  const Layout& layout_;
  const std::string& path_;
  /// Optics need no pixels.
  std::optional<io::ArrayReader<float>> file_;
  std::vector<float> values_;
  Companion<std::uint8_t> mask_;
  Companion<std::uint8_t>::Buffer mask_buffer_;
};

/// From the first time point, which has bleached least; failing that, the middle or the last.
Status measure(const std::vector<std::size_t>& frames, FrameReader& reader,
               FunctionRef<Status(View<const float>)> add) {
  const Status first = add(reader.read(frames.front()));
  const std::size_t count = frames.size();
  if (first || (count > 1 && add(reader.read(frames[count / 2]))) ||
      (count > 2 && add(reader.read(frames.back())))) {
    return {};
  }
  return first;
}

}  // namespace

FlagGroup auto_psf_flags(AutoPsfFlags& flags) {
  FlagGroup group = optics_flags(flags.optics);
  group.title = "With --psf auto (in place of what the file states)";
  const auto set_microscope = [&flags](const std::string& text) {
    flags.optics.microscope = choice<Microscope>({{"widefield", Microscope::widefield},
                                                  {"confocal", Microscope::confocal},
                                                  {"light-sheet", Microscope::light_sheet}})(text);
    flags.optics.given = true;
  };
  group.flags.push_back({"--microscope", "widefield|confocal|light-sheet",
                         "Default: confocal if it has a pinhole", set_microscope});
  group.flags.push_back({"--psf-size", "[Z,]Y,X", "In pixels; default: enough to hold the PSF",
                         store(flags.size, list_of(parse_count, 2, max_rank))});
  group.flags.push_back({"--save-psf", "FILE", "Write the PSF too", store(flags.save)});
  return group;
}

void check_auto_psf(const AutoPsfFlags& flags, bool wanted, const io::Inputs& inputs,
                    const std::vector<std::string>& outputs) {
  const bool is_gaussian = flags.source == AutoPsfFlags::Source::spectrum;
  if (!wanted &&
      (flags.optics.given || !flags.size.empty() || (!flags.save.empty() && !is_gaussian)))
    throw UsageError("--save-psf, --psf-size and the flags of the optics need --psf auto");
  if (flags.save.empty()) return;
  io::check_output(flags.save, inputs);
  for (const std::string& output : outputs) {
    if (!output.empty() && io::resolved_path(output) == io::resolved_path(flags.save)) {
      throw UsageError(output + " is named for two outputs");
    }
  }
}

io::Image<float> auto_psf(const AutoPsfFlags& flags, const std::string& path,
                          const std::string& mask, io::Header& image, const SolverFlags& solver,
                          Session& session) {
  const Axes axes(image);
  using Source = AutoPsfFlags::Source;
  const Frames frames(image, any_psf(axes, flags.source == Source::spectrum ? 1 : 2));
  const Layout& layout = frames.image();
  const Shape grid = grid_cells(flags.grid, layout.shape.rank());
  const bool spans_field = grid.size() > (grid.rank() == max_rank ? grid[0] : 1);
  PsfMaker maker(channel_axes(axes), flags.size, grid, solver, session);
  check_channel_count(flags.optics, maker.channel_count());
  const io::StatedOptics& stated = image.metadata.optics;
  const StatedVoxel stated_voxel = voxel_in(image.metadata);
  if (!flags.optics.voxel.empty()) {
    const std::vector<double>& voxel = flags.optics.voxel;
    const double depth = voxel.size() == max_rank ? voxel[0] : stated_voxel[0].value_or(0);
    image.metadata.pixel_size = {voxel.back() / 1000, voxel[voxel.size() - 2] / 1000, depth / 1000,
                                 "micron"};
  }
  FrameReader reader(frames, path, mask);
  for (std::size_t channel = 0; channel < maker.channel_count(); ++channel) {
    const std::vector<std::size_t> members = frames_of(channel, axes, layout);
    // The colours of one channel share its optics.
    io::StatedOptics own = stated;
    if (const std::size_t dye = frames.channel_of(members.front()); dye < stated.channels.size()) {
      own.channels.assign(channel + 1, stated.channels[dye]);
    }
    const ChannelOptics found =
        optics_of(flags.optics, own, stated_voxel, channel, layout.shape.rank());
    const bool computable = found.lack.empty() && flags.source == Source::any;
    const std::string label = maker.label();
    // Only points can tell how the PSF varies across the field.
    if (computable && !spans_field) {
      maker.add_computed(found, layout.shape);
      continue;
    }
    const Status measured = measure(members, reader, [&](View<const float> frame) {
      return flags.source == Source::spectrum ? maker.add_gaussian(frame)
                                              : maker.add_measured(frame, image.metadata);
    });
    if (!measured && computable) {
      maker.add_computed(found, layout.shape);
    } else if (!measured) {
      throw InputError(
          label +
          (flags.source == Source::any
               ? "--psf auto can neither compute nor measure a PSF: " + found.lack + "; and "
               : "") +
          measured.message());
    } else if (flags.source == Source::any && (flags.optics.given || stated.numerical_aperture)) {
      session.warn(
          label + "the PSF was measured from points, because " +
          (computable ? "the optics do not tell how it varies across the field" : found.lack));
    }
  }
  io::Image<float> psf = maker.join();
  if (!flags.save.empty()) io::write_image(flags.save, psf);
  return psf;
}

}  // namespace mlbpgd::cli
