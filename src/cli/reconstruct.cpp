#include <algorithm>
#include <memory>
#include <optional>

#include "cli/batch.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/session.hpp"
#include "cli/sinograms.hpp"
#include "cli/values.hpp"
#include "cli/volume_job.hpp"
#include "io/image_file.hpp"
#include "io/length_unit.hpp"
#include "job/findings.hpp"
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

void warn_about_data(Session& session, Loss loss, std::size_t unlit) {
  if (unlit > 0) {
    session.warn(format("%zu rays are at or below the dark field, and were masked", unlit));
  }
  if (session.non_finite() > unlit) {
    session.warn(format("%zu rays are NaN or infinite, and were treated as masked",
                        session.non_finite() - unlit));
  }
  if (session.negative() > 0 && loss != Loss::squares) {
    const bool lifted = session.report().numbers.count("offset") > 0;
    session.warn(format(
        "%zu rays are %s zero; %s", session.negative(),
        loss == Loss::smart ? "at or below" : "below",
        lifted ? "one offset was added to both data and model" : "they were fitted as they are"));
  }
}

void report_axis(const Axis& axis, const ReconstructFlags& flags, Session& session) {
  session.report().numbers["center"] = axis.middle();
  if (axis.leans()) session.report().lists["center_range"] = {axis.first, axis.last};
  if (!flags.geometry.find_center || flags.solver.quiet) return;
  print_note(axis.leans() ? format("center %.2f:%.2f, from the first slice to the last", axis.first,
                                   axis.last)
                          : format("center %.2f", axis.middle()));
}

template <class T>
Tomography<T> problem_for(const ReconstructFlags& flags, const Sinograms& sinograms,
                          const Axis& axis) {
  Scan scan = sinograms.scan();
  scan.center = axis.middle();
  Tomography<T> problem(flags.geometry.image_shape(scan), scan);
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

  const Axis axis = axis_of<T>(sinograms, flags.geometry);
  typename VolumeJob<T>::Setup setup{
      problem_for<T>(flags, sinograms, axis), flags.solver.options, axis, from, count, {}, {}};
  const Shape slice = setup.problem.shape;
  if (!flags.mask.empty())
    setup.masks = open_images("mask", flags.mask, sinograms.shape(), sinograms.slices());
  if (!flags.solver.start_file.empty())
    setup.starts = open_images("start", flags.solver.start_file, slice, count);
  VolumeJob<T> job(std::move(setup), sinograms, session);
  report_axis(axis, flags, session);
  io::Extents shape{slice[0], slice[1]};
  if (sinograms.is_stack()) shape.insert(shape.begin(), count);
  JobOutput<T> output({shape, metadata_for(flags.geometry, sinograms), {}}, count, count > 1,
                      session);
  const std::size_t done = job.run(output);
  warn_about_data(session, flags.loss, job.unlit());
  session.tell(mlbpgd::job::findings(session.solves()));
  if (done < count) {
    session.warn(
        format("the slices from %zu on were not begun, and are saved as zeros", from + done));
  }
  output.close();
  write_preview(job.preview(), session);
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

FlagGroup data_flags(ReconstructFlags& flags) {
  const auto losses = choice<Loss>(
      {{"smart", Loss::smart}, {"poisson", Loss::poisson}, {"squares", Loss::squares}});
  const auto layouts = choice<std::size_t>({{"sinograms", 0}, {"projections", 1}});
  return {
      "Data",
      {
          {"SINOGRAM", "FILE", "Views by detectors, a stack of those, or Data Exchange or NeXus",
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
  solver.push_back({"--method", "iterative|fbp",
                    "fbp is filtered back-projection: a quick, noisy preview",
                    store(flags->method, choice<ScanMethod>({{"iterative", ScanMethod::iterative},
                                                             {"fbp", ScanMethod::fbp}}))});
  solver.push_back(
      repair_flag(flags->solver, "Mend stripes, zingers, a drifting beam and what lies outside"));
  solver.push_back(output_type_flag(flags->solver));
  solver.push_back(sharpness_flag(flags->solver));
  solver.push_back(smoothing_flag(flags->solver));
  solver.push_back({"--subsets", "N", "Ordered subsets of the views to begin with; 1 for none",
                    store(flags->solver.options.subsets, parse_count)});
  add_job_flags(command, flags->solver);
  command.run = [flags] {
    return run_batch(batch_of(*flags), flags->solver, [&](const BatchFile& file) {
      ReconstructFlags own = *flags;
      own.files.data = file.input;
      own.output = file.output;
      own.solver = file.solver;
      return with_precision(
          own.solver, [&](auto zero) { return reconstruct<decltype(zero)>(own, file.inputs); });
    });
  };
  return command;
}

}  // namespace mlbpgd::cli
