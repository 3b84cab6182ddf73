#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>

#include "cli/auto_psf.hpp"
#include "cli/axis_names.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/frames.hpp"
#include "cli/psf_maker.hpp"
#include "io/array_reader.hpp"
#include "io/image_file.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

/// Nothing for a PSF that is measured.
using Kind = std::optional<Microscope>;

struct PsfFlags {
  Kind kind;
  std::string input;
  std::string output;
  std::string axes;
  std::string mask;
  std::vector<int> stack;
  AutoPsfFlags psf;
  SolverFlags run;
};

void check_usage(const PsfFlags& flags) {
  if (!flags.kind) {
    if (flags.input.empty()) throw UsageError("measure needs an IMAGE of stars or beads");
    if (flags.psf.optics.given || !flags.stack.empty())
      throw UsageError("measure takes no optics and no --stack");
  } else if (!flags.input.empty() || !flags.axes.empty() || !flags.mask.empty()) {
    throw UsageError("only measure takes an IMAGE, --axes or --mask");
  }
}

/// Without --stack, a grid divides a stack that is as large as one PSF.
Shape stack_for(const PsfFlags& flags, const Optics& optics) {
  if (!flags.stack.empty() || flags.psf.grid.empty()) return Shape::of(flags.stack);
  if (!flags.psf.size.empty()) return Shape::of(flags.psf.size);
  const Result<Shape> shape = psf_shape(optics);
  if (!shape) throw InputError(shape.message());
  return *shape;
}

io::Image<float> computed(const PsfFlags& flags, Session& session) {
  OpticsFlags optics = flags.psf.optics;
  optics.microscope = flags.kind;
  const std::size_t count = std::max<std::size_t>(optics.wavelengths.size(), 1);
  check_channel_count(optics, count);
  io::Header channels;
  if (count > 1) {
    channels.shape = {count};
    channels.metadata.axes = "C";
  }
  const std::size_t rank = optics.voxel.size() == 2 ? 2 : 3;
  PsfMaker maker(channels, flags.psf.size, grid_cells(flags.psf.grid, rank), flags.run, session);
  for (std::size_t channel = 0; channel < count; ++channel) {
    const ChannelOptics found = optics_of(optics, {}, {}, channel, rank);
    if (!found.lack.empty()) throw UsageError(found.lack);
    maker.add_computed(found, stack_for(flags, found.optics));
  }
  return maker.join();
}

io::Image<float> measured(const PsfFlags& flags, Session& session) {
  io::Header image = io::ArrayReader<float>(flags.input).header();
  session.warn(image.warnings);
  name_axes(flags.axes, flags.input,
            flags.psf.size.size() == max_rank || flags.psf.grid.size() == max_rank, image, session);
  AutoPsfFlags points = flags.psf;
  points.source = AutoPsfFlags::Source::points;
  return auto_psf(points, flags.input, flags.mask, image, flags.run, session);
}

int make_psf(const PsfFlags& flags) {
  check_usage(flags);
  const io::Inputs inputs({{io::main_role, flags.input}, {"--mask", flags.mask}});
  io::check_output(flags.output, inputs);
  // The session's closing line would tell of iterations.
  SolverFlags silent = flags.run;
  silent.quiet = true;
  Session session(silent, inputs, flags.output);
  const auto start = std::chrono::steady_clock::now();
  const io::Image<float> psf = flags.kind ? computed(flags, session) : measured(flags, session);
  Summary summary;
  summary.stop = Stop::converged;
  summary.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  session.add(summary);
  if (const std::string changed = inputs.changed_file(); !changed.empty())
    throw InputError(changed + " has changed while it was read");
  io::write_image(flags.output, psf);
  if (!flags.run.quiet) {
    print_note("wrote " + flags.output + " (" + io::format_shape(psf.shape) + ")");
  }
  return session.finish();
}

FlagGroup file_flags(PsfFlags& flags) {
  const auto kinds = choice<Kind>({{"widefield", Microscope::widefield},
                                   {"confocal", Microscope::confocal},
                                   {"light-sheet", Microscope::light_sheet},
                                   {"measure", std::nullopt}});
  FlagGroup group{
      "PSF",
      {
          {"KIND", "widefield|confocal|light-sheet|measure", "From the optics, or from an image",
           store(flags.kind, kinds), true},
          {"IMAGE", "FILE", "To measure: a field of stars or beads", store(flags.input)},
          {"-o,--output", "FILE", "Floating point .tif, .fits, .mrc or .npy", store(flags.output),
           true},
          {"--size", "[Z,]Y,X", "In pixels; default: enough to hold the PSF",
           store(flags.psf.size, list_of(parse_count, 2, max_rank))},
          {"--stack", "[Z,]Y,X", "The shape of the image that a computed PSF is to span",
           store(flags.stack, list_of(parse_count, 2, max_rank))},
          {"--grid", "[NZ,]NY,NX", "A PSF for each of so many cells, for --psf-grid",
           store(flags.psf.grid, list_of(parse_count, 2, max_rank))},
          {"--mask", "FILE", "Nonzero at the image's bad pixels", store(flags.mask)},
          {"--axes", "LETTERS", "Name the image's axes, as in TYX, or split its pages, as in ZC2YX",
           store(flags.axes, parse_axes)},
      }};
  for (Flag& flag : solver_flags(flags.run).flags) {
    if (flag.names == "--report") flag.help = "Write the widths, and the points that were used";
    for (const char* name : {"--threads", "--report", "-q,--quiet"}) {
      if (flag.names == name) group.flags.push_back(flag);
    }
  }
  return group;
}

}  // namespace

Command psf_command() {
  const auto flags = std::make_shared<PsfFlags>();
  Command command;
  command.name = "psf";
  command.summary = "Compute a PSF from a microscope's optics, or measure it from stars or beads";
  command.examples =
      "The optics need --na, --wavelength, --immersion and --voxel. Examples:\n"
      "  mlbpgd psf widefield --na 1.4 --wavelength 520 --immersion 1.515 --voxel 200,65,65 \\\n"
      "      -o psf.tif\n"
      "  mlbpgd psf confocal --na 1.2 --wavelength 520 --excitation 488 --immersion 1.333 \\\n"
      "      --voxel 50,50 -o psf.tif\n"
      "  mlbpgd psf measure beads.tif -o psf.tif";
  command.groups = {file_flags(*flags), optics_flags(flags->psf.optics)};
  command.run = [flags] { return make_psf(*flags); };
  return command;
}

}  // namespace mlbpgd::cli
