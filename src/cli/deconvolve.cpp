#include <cstdint>
#include <memory>
#include <optional>

#include "cli/auto_psf.hpp"
#include "cli/axis_names.hpp"
#include "cli/batch.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/frame_job.hpp"
#include "cli/gaussian.hpp"
#include "cli/session.hpp"
#include "cli/values.hpp"
#include "io/image_file.hpp"
#include "job/findings.hpp"
#include "mlbpgd/deconvolution.hpp"

namespace mlbpgd::cli {
namespace {

struct DeconvolveFlags {
  std::vector<std::string> images;
  std::string input;
  std::string output;
  std::string psf;
  std::vector<double> sigmas;
  AutoPsfFlags auto_psf;
  std::string axes;
  Boundary boundary = Boundary::automatic;
  bool patches = false;
  ValueOrFile background;
  std::string mask;
  /// --smoothing, if it has a weight for each channel.
  std::vector<double> channel_weights;
  SolverFlags solver;
};

Batch batch_of(const DeconvolveFlags& flags) {
  Batch batch{flags.images, flags.output};
  batch.shared = {{"--psf", flags.psf == "auto" ? "" : flags.psf},
                  {"--background", flags.background.file},
                  {"--mask", flags.mask},
                  {"--start", flags.solver.start_file}};
  batch.further_outputs = {flags.auto_psf.save};
  return batch;
}

bool psf_has_depth(const DeconvolveFlags& flags) {
  if (flags.psf.empty()) return flags.sigmas.size() == max_rank;
  if (flags.psf == "auto")
    return flags.auto_psf.optics.voxel.size() == max_rank || flags.auto_psf.grid.size() == max_rank;
  io::Header psf = io::ArrayReader<float>(flags.psf).header();
  drop_cell_axis(flags.auto_psf.grid, psf);
  const Axes axes(psf);
  return axes.significant.size() - axes.across.size() >= max_rank;
}

template <class T>
io::Image<T> psf_for(const DeconvolveFlags& flags, io::Header& image, Session& session) {
  if (!flags.sigmas.empty()) return gaussian_psf<T>(flags.sigmas, image);
  if (flags.psf == "auto" || flags.psf.empty()) {
    const io::Image<float> psf =
        auto_psf(flags.auto_psf, flags.input, flags.mask, image, flags.solver, session);
    return {psf, {psf.values.begin(), psf.values.end()}};
  }
  io::Image<T> psf = io::read_image<T>(flags.psf);
  session.warn(psf.warnings);
  return psf;
}

template <class T>
int deconvolve(const DeconvolveFlags& flags, const io::Inputs& inputs) {
  io::check_output(flags.output, inputs);
  if (flags.psf.empty() && !flags.auto_psf.grid.empty()) throw UsageError("--psf-grid needs --psf");
  check_auto_psf(flags.auto_psf, flags.psf == "auto", inputs,
                 {flags.output, flags.solver.report, flags.solver.plot, flags.solver.preview});
  Session session(flags.solver, inputs, flags.output);

  io::ArrayReader<T> reader(flags.input);
  io::Header image = reader.header();
  session.warn(image.warnings);
  name_axes(flags.axes, flags.input, image.metadata.has_separate_planes && psf_has_depth(flags),
            image, session);
  io::check_output_shape<T>(flags.output, image.shape, image.metadata, flags.solver.output_type);
  io::Image<T> psf = psf_for<T>(flags, image, session);
  drop_cell_axis(flags.auto_psf.grid, psf);
  std::optional<FrameJob<T>> job;
  job.emplace(FrameJobSetup{flags.boundary, flags.background, flags.mask, flags.channel_weights,
                            flags.patches, flags.auto_psf.grid},
              std::move(reader), image, std::move(psf), session);

  JobOutput<T> output(image, job->frame_count(), job->frame_count() > 1 || job->is_tiled(),
                      session);
  job->run(output);
  session.tell(job::image_findings(session.solves()));
  const std::optional<Preview> preview = job->preview();
  // A picture is encoded in memory.
  job.reset();
  output.close();
  write_preview(preview, session);
  return session.finish();
}

ValueOrFile parse_background(const std::string& text) {
  ValueOrFile background = parse_value_or_file(text);
  if (background.value) background.value = parse_non_negative(text);
  return background;
}

Flag channel_smoothing_flag(DeconvolveFlags& flags) {
  Flag flag = smoothing_flag(flags.solver);
  flag.value += "[,WEIGHT...]";
  flag.help += "; or one for each channel";
  flag.set = [&flags, set_one = flag.set](const std::string& text) {
    if (text.find(',') == std::string::npos) return set_one(text);
    flags.channel_weights = list_of(parse_non_negative, 2, SIZE_MAX)(text);
  };
  return flag;
}

FlagGroup image_flags(DeconvolveFlags& flags) {
  const auto boundaries = choice<Boundary>({{"auto", Boundary::automatic},
                                            {"reflect", Boundary::reflect},
                                            {"open", Boundary::open},
                                            {"zero", Boundary::zero},
                                            {"periodic", Boundary::periodic}});
  const auto set_sigmas = [&flags](const std::string& text) {
    if (text == "auto") {
      flags.auto_psf.source = AutoPsfFlags::Source::spectrum;
    } else {
      flags.sigmas = list_of(parse_non_negative, 1, max_rank)(text);
    }
  };
  return {
      "Image",
      {
          {"IMAGE", "FILE", "TIFF, FITS, MRC, PNG, JPEG, NPY, or a numbered series",
           append(flags.images), true, true},
          {"-o,--output", "FILE|FOLDER/",
           "Floating point .tif, .fits, .mrc or .npy; a picture as .png", store(flags.output),
           true},
          {"--psf", "FILE|auto", "Centred on index n/2; or from the optics, or from stars or beads",
           store(flags.psf)},
          {"--gaussian", "SIGMA[,SIGMA...]|auto", "Or a Gaussian PSF, in pixels; Z,Y,X if several",
           set_sigmas},
          {"--psf-grid", "[NZ,]NY,NX", "The PSF varies: one for each cell, along a first axis",
           store(flags.auto_psf.grid, list_of(parse_count, 2, max_rank))},
          {"--boundary", "auto|reflect|open|zero|periodic", "What lies beyond the frame's edge",
           store(flags.boundary, boundaries)},
          {"--background", "VALUE|FILE", "The sky or offset that the image still holds",
           store(flags.background, parse_background)},
          {"--mask", "FILE", "Nonzero at bad pixels", store(flags.mask)},
          {"--axes", "LETTERS", "Name the image's axes, as in TYX, or split its pages, as in ZC2YX",
           store(flags.axes, parse_axes)},
      }};
}

}  // namespace

Command deconvolve_command() {
  const auto flags = std::make_shared<DeconvolveFlags>();
  Command command;
  command.name = "deconvolve";
  command.summary = "Restore a blurred image or stack of photon counts";
  command.examples =
      "Channels, colours and time points are restored each on their own, with one weight for each\n"
      "PSF. Examples:\n"
      "  mlbpgd deconvolve stack.tif --psf psf.tif -o sharp.tif\n"
      "  mlbpgd deconvolve stack.ome.tif --psf auto -o sharp.tif\n"
      "  mlbpgd deconvolve sky.fits --psf star.fits --background 130 -o sharp.fits\n"
      "  mlbpgd deconvolve raw/*.tif --psf psf.tif -o sharp/ --resume\n"
      "  mlbpgd deconvolve photo.png --gaussian 1.5 --memory 16M -o sharp.png";
  command.groups = {image_flags(*flags), auto_psf_flags(flags->auto_psf),
                    solver_flags(flags->solver)};
  std::vector<Flag>& solver = command.groups.back().flags;
  solver.push_back(output_type_flag(flags->solver));
  solver.push_back({"--prior", "default|patches", "A measurement, or the best-looking picture",
                    store(flags->patches, choice<bool>({{"default", false}, {"patches", true}}))});
  solver.push_back(sharpness_flag(flags->solver));
  solver.push_back(channel_smoothing_flag(*flags));
  solver.push_back(repair_flag(flags->solver, "Mend hot, saturated and blank pixels, and the PSF"));
  solver.push_back({"--memory", "SIZE", "Work in tiles, in a workspace of at most, say, 64M",
                    store(flags->solver.options.memory_budget, parse_bytes)});
  command.alternatives = {{"--psf", "--gaussian"}};
  add_job_flags(command, flags->solver);
  command.run = [flags] {
    return run_batch(batch_of(*flags), flags->solver, [&](const BatchFile& file) {
      DeconvolveFlags own = *flags;
      own.input = file.input;
      own.output = file.output;
      own.solver = file.solver;
      own.auto_psf.save = file.own_name(own.auto_psf.save);
      return with_precision(
          own.solver, [&](auto zero) { return deconvolve<decltype(zero)>(own, file.inputs); });
    });
  };
  return command;
}

}  // namespace mlbpgd::cli
