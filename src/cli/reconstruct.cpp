#include <algorithm>
#include <memory>
#include <optional>

#include "cli/batch.hpp"
#include "cli/commands.hpp"
#include "cli/cone_job.hpp"
#include "cli/console.hpp"
#include "cli/session.hpp"
#include "cli/sinograms.hpp"
#include "cli/values.hpp"
#include "cli/volume_job.hpp"
#include "io/image_file.hpp"
#include "io/length_unit.hpp"
#include "io/nikon/xtekct.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::cli {
namespace {

struct SliceRange {
  std::size_t from = 0;
  std::optional<std::size_t> to;
};

struct ReconstructFlags {
  std::vector<std::string> scans;
  SinogramFiles files;
  std::string output;
  std::string mask;
  SliceRange slices;
  /// Empty unless they were given.
  std::vector<double> bounds;
  ScanMethod method = ScanMethod::iterative;
  Loss loss = Loss::smart;
  bool across_slices = true;
  Corrections correct;
  double paganin = 0;
  ScanFlags geometry;
  SolverFlags solver;
};

/// The end of the range. A scheduler's last share may reach past the stack.
std::size_t last_slice(const ReconstructFlags& flags, std::size_t slices, Session& session) {
  if (flags.slices.from >= slices) {
    throw InputError(format("--slices begins at %zu, but %s has %zu slices, counted from 0",
                            flags.slices.from, flags.files.data.c_str(), slices));
  }
  const std::size_t to = flags.slices.to.value_or(slices);
  if (to > slices) session.warn(format("--slices ends at %zu, but there are only %zu", to, slices));
  return std::min(to, slices);
}

void report_axis(const job::Volume& volume, const ReconstructFlags& flags, Session& session) {
  session.tell(job::notes_on(volume));
  if (!flags.geometry.find_center || flags.solver.quiet) return;
  print_note(volume.first_center != volume.last_center
                 ? format("center %.2f:%.2f, from the first slice to the last", volume.first_center,
                          volume.last_center)
                 : format("center %.2f", volume.first_center));
}

template <class T>
Tomography<T> problem_for(const ReconstructFlags& flags, const Sinograms& sinograms) {
  Tomography<T> problem({}, sinograms.scan());
  problem.correct = flags.correct;
  problem.loss = flags.loss;
  problem.method = flags.method;
  problem.from_counts = sinograms.holds_counts();
  problem.firm_bounds = !flags.bounds.empty();
  if (problem.firm_bounds) {
    problem.lower = flags.bounds[0];
    problem.upper = flags.bounds[1];
  }
  return problem;
}

/// The detector's stated pixels give the voxels their unit; else they are in that of --pixel-size.
io::Metadata metadata_for(const ScanFlags& geometry, const Sinograms& sinograms) {
  io::Metadata metadata;
  metadata.axes = sinograms.is_stack() ? "ZYX" : "YX";
  const io::PixelSize& stated = sinograms.pixel_size;
  if (!(stated.x > 0) || io::length_unit(stated.unit) == nullptr) {
    metadata.pixel_size = {geometry.pixel_size, geometry.pixel_size, 0, ""};
    return metadata;
  }
  const FanBeam fan = geometry.fan.value_or(FanBeam{1, 0});
  const double magnification = 1 + fan.origin_detector / fan.source_origin;
  const double to_detector = stated.in_sample ? magnification : 1;
  const double side = stated.x * to_detector * geometry.pixel_size / geometry.detector_spacing;
  metadata.pixel_size = {
      side, side, sinograms.is_stack() ? stated.y * to_detector / magnification : 0, stated.unit};
  return metadata;
}

Batch batch_of(const ReconstructFlags& flags) {
  Batch batch{flags.scans, flags.output, parts_to_read(flags.files, flags.geometry)};
  batch.shared = {{"--flat", flags.files.flat.file},
                  {"--dark", flags.files.dark.file},
                  {"--angles", flags.geometry.angles_file},
                  {"--mask", flags.mask},
                  {"--start", flags.solver.start_file}};
  return batch;
}

template <class T>
int reconstruct(const ReconstructFlags& flags, const io::Inputs& inputs) {
  io::check_output(flags.output, inputs);
  Session session(flags.solver, inputs, flags.output);
  Sinograms sinograms(flags.files, flags.geometry);
  session.warn(sinograms.warnings);
  sinograms.refuse_blank_views(!flags.mask.empty());
  if (!sinograms.angle_source.empty() && flags.solver.verbose)
    print_note("angles from " + sinograms.angle_source);
  const std::size_t from = flags.slices.from;
  const std::size_t count = last_slice(flags, sinograms.slices(), session) - from;

  typename VolumeJob<T>::Setup setup{problem_for<T>(flags, sinograms),
                                     flags.solver.options,
                                     sinograms.volume(),
                                     from,
                                     count,
                                     {},
                                     {}};
  setup.volume.paganin = flags.paganin;
  setup.volume.alike = flags.across_slices ? 1 : 0;
  if (!flags.mask.empty())
    setup.masks = open_images("mask", flags.mask, sinograms.shape(), sinograms.slices());
  VolumeJob<T> slices(std::move(setup), sinograms, session);
  slices.prepare();
  const Shape slice = slices.setup.problem.shape;
  if (!flags.solver.start_file.empty())
    slices.setup.starts = open_images("start", flags.solver.start_file, slice, count);
  report_axis(slices.setup.volume, flags, session);
  io::Extents shape{slice[0], slice[1]};
  if (sinograms.is_stack()) shape.insert(shape.begin(), count);
  JobOutput<T> output({shape, metadata_for(flags.geometry, sinograms), {}}, count, count > 1,
                      session);
  const std::size_t done = slices.run(output);
  session.tell(job::scan_findings(session.solves(), slices.unlit, flags.loss));
  if (done < count) {
    session.warn(
        format("the slices from %zu on were not begun, and are saved as zeros", from + done));
  }
  output.close();
  write_preview(slices.preview, session);
  return session.finish();
}

ValueOrFile parse_flat(const std::string& text) {
  ValueOrFile flat = parse_value_or_file(text);
  if (flat.value) flat.value = parse_positive(text);
  return flat;
}

SliceRange parse_slices(const std::string& text) {
  const std::vector<std::string> ends = split(text, ':');
  if (ends.size() != 2) throw UsageError("expected FROM:TO, such as 0:100, not '" + text + "'");
  SliceRange range;
  if (!ends[0].empty()) range.from = parse_index(ends[0]);
  if (!ends[1].empty()) range.to = parse_index(ends[1]);
  if (range.to && *range.to <= range.from) {
    throw UsageError("'" + text + "' holds no slice; TO is left out");
  }
  return range;
}

std::vector<double> parse_bounds(const std::string& text) {
  std::vector<double> bounds = list_of(parse_bound, 2, 2)(text);
  if (bounds[0] >= bounds[1]) throw UsageError("expected LO below HI, not '" + text + "'");
  return bounds;
}

Corrections parse_corrections(const std::string& text) {
  const auto named = choice<bool Corrections::*>({{"jitter", &Corrections::jitter},
                                                  {"hardening", &Corrections::hardening},
                                                  {"metal", &Corrections::metal}});
  Corrections correct;
  for (const std::string& name : split(text, ',')) correct.*named(name) = true;
  return correct;
}

FlagGroup data_flags(ReconstructFlags& flags) {
  const auto losses = choice<Loss>(
      {{"smart", Loss::smart}, {"poisson", Loss::poisson}, {"squares", Loss::squares}});
  const auto layouts = choice<std::size_t>({{"sinograms", 0}, {"projections", 1}});
  return {
      "Data",
      {
          {"SINOGRAM", "FILE",
           "Views by detectors, a stack of those, Data Exchange, NeXus or .xtekct",
           append(flags.scans), true, true},
          {"-o,--output", "FILE|FOLDER/",
           "Floating point .tif, .fits, .mrc or .npy; a picture as .png", store(flags.output),
           true},
          {"--flat", "VALUE|FILE", "The beam without the object; the data are then raw counts",
           store(flags.files.flat, parse_flat)},
          {"--dark", "VALUE|FILE", "The detector without the beam",
           store(flags.files.dark, parse_value_or_file)},
          {"--mask", "FILE", "Nonzero at bad rays", store(flags.mask)},
          {"--slices", "FROM:TO", "Part of a stack, counted from 0; TO is left out",
           store(flags.slices, parse_slices)},
          {"--layout", "sinograms|projections", "What the pages of a stack are",
           store(flags.files.slice_axis, layouts)},
          {"--loss", "smart|poisson|squares",
           "KL(Ax, b) (default), KL(b, Ax) for emission counts, or least squares",
           store(flags.loss, losses)},
          {"--bounds", "LO,HI", "Of the image's values; default 0,inf unless the data is signed",
           store(flags.bounds, parse_bounds)},
          {"--correct", "jitter,hardening,metal",
           "Fit and undo shifted views, beam hardening, the streaks of metal",
           store(flags.correct, parse_corrections)},
          {"--paganin", "PIXELS", "Undo phase contrast by Paganin's filter of this length",
           store(flags.paganin, parse_non_negative)},
      }};
}

}  // namespace

Command reconstruct_command() {
  const auto flags = std::make_shared<ReconstructFlags>();
  Command command;
  command.name = "reconstruct";
  command.summary = "Reconstruct slices from a tomographic scan";
  command.examples =
      "Data Exchange and NeXus files bring their own angles, flats and darks. Examples:\n"
      "  mlbpgd reconstruct scan.h5 --center auto -o slices.tif\n"
      "  mlbpgd reconstruct sinogram.npy --arc 180 --bounds 0,1 -o slice.tif\n"
      "  mlbpgd reconstruct fan.tif --angles angles.txt --fan 410,143 --detector-spacing 0.2 \\\n"
      "      --pixel-size 0.15 -o slice.tif";
  command.groups = {data_flags(*flags), scan_flags(flags->geometry), solver_flags(flags->solver)};
  std::vector<Flag>& solver = command.groups.back().flags;
  std::vector<std::pair<std::string, ScanMethod>> methods;
  methods.reserve(method_names.size());
  for (const char* name : method_names)
    methods.emplace_back(name, static_cast<ScanMethod>(methods.size()));
  solver.push_back({"--method", "iterative|filtered|multilevel|fbp",
                    "iterative picks one of the next two; fbp is a quick, noisy preview",
                    store(flags->method, choice(methods))});
  solver.push_back({"--across-slices", "auto|off",
                    "Smooth across the slices of a stack too, if neighbours are alike",
                    store(flags->across_slices, choice<bool>({{"auto", true}, {"off", false}}))});
  solver.push_back(
      repair_flag(flags->solver, "Mend stripes, zingers, a drifting beam and what lies outside"));
  solver.push_back(output_type_flag(flags->solver));
  solver.push_back(sharpness_flag(flags->solver));
  solver.push_back(smoothing_flag(flags->solver));
  solver.push_back({"--subsets", "N", "Ordered subsets of the views to begin with; 1 for none",
                    store(flags->solver.options.subsets, parse_count)});
  solver.push_back({"--memory", "SIZE", "For a cone beam: the most for the whole process, say 256M",
                    store(flags->solver.options.memory_budget, parse_bytes)});
  add_job_flags(command, flags->solver);
  command.run = [flags] {
    return run_batch(batch_of(*flags), flags->solver, [&](const BatchFile& file) {
      ReconstructFlags own = *flags;
      own.files.data = file.input;
      own.output = file.output;
      own.solver = file.solver;
      if (own.geometry.cone || io::is_xtekct(file.input)) {
        return reconstruct_cone({own.files, own.geometry, own.solver, own.output, own.mask,
                                 own.slices.from, own.slices.to, own.bounds, own.method},
                                file.inputs);
      }
      own.geometry.refuse_cone_flags();
      if (own.solver.options.memory_budget > 0)
        throw UsageError("--memory needs --cone; other scans are solved a few slices at a time");
      return with_precision(
          own.solver, [&](auto zero) { return reconstruct<decltype(zero)>(own, file.inputs); });
    });
  };
  return command;
}

}  // namespace mlbpgd::cli
