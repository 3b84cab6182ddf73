#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <optional>

#include "cli/commands.hpp"
#include "cli/cone_project.hpp"
#include "cli/console.hpp"
#include "cli/job_output.hpp"
#include "cli/session.hpp"
#include "cli/sinograms.hpp"
#include "cli/values.hpp"
#include "cli/volume_job.hpp"
#include "io/image_file.hpp"
#include "io/limits.hpp"
#include "io/nikon/xtekct.hpp"
#include "io/refusal.hpp"
#include "job/scan_volume.hpp"
#include "mlbpgd/projector.hpp"

namespace mlbpgd::cli {
namespace {

struct ProjectFlags {
  SinogramFiles files;
  std::string output;
  std::optional<std::size_t> views;
  /// As given: with a cone beam, rows may come before the detectors in a row.
  std::vector<int> panel;
  std::optional<std::size_t> detectors;
  bool adjoint = false;
  ScanFlags geometry;
  SolverFlags solver;
};

void check_count(const char* flag, const std::optional<std::size_t>& given, std::size_t actual) {
  if (!given || *given == actual) return;
  throw InputError(format("%s is %zu, but the input has %zu", flag, *given, actual));
}

/// Projects the slices that read(slice, values) gives, in the direction that the flags ask for.
template <class T, class Read>
int project_stack(const ProjectFlags& flags, const Projection<T>& problem, std::size_t slices,
                  Read read, Session& session) {
  const Shape result_shape =
      flags.adjoint ? problem.shape : Shape{problem.scan.angles.size(), problem.scan.detectors};
  // Sizes that no plan takes get the plan's own message.
  const std::size_t bytes = workspace_bytes(problem, flags.solver.options);
  if (bytes > 0) {
    io::naming(flags.output, [&] {
      io::check_fits_in_memory({result_shape[0], result_shape[1]}, sizeof(T));
    });
  }
  Result<Projector<T>> projector = plan(problem, flags.solver.options);
  if (!projector) throw InputError(projector.message());
  session.warn(projector->warning());
  session.report().levels.workspace_bytes = bytes;

  io::Extents shape{result_shape[0], result_shape[1]};
  if (slices > 1) shape.insert(shape.begin(), slices);
  std::vector<T> values;
  std::vector<T> results(result_shape.size());
  const View<T> result(results.data(), result_shape);
  JobOutput<T> output({shape, {}, {}}, slices, false, session);

  std::size_t non_finite = 0;
  for (std::size_t slice = 0; slice < slices && (slice == 0 || !Session::interrupted()); ++slice) {
    const View<const T> input = read(slice, values);
    for (T& value : values) {
      if (std::isfinite(value)) continue;
      value = 0;
      ++non_finite;
    }
    const auto began = std::chrono::steady_clock::now();
    Summary summary;
    summary.status =
        flags.adjoint ? projector->adjoint(input, result) : projector->forward(input, result);
    summary.seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    summary.work = 0.5;
    session.add(summary);
    output.put_slice(slice, result);
    output.end_part({summary});
  }
  session.tell(job::taken_as_zero(non_finite));
  output.close();
  return session.finish();
}

template <class T>
int project_back(const ProjectFlags& flags, Session& session) {
  Sinograms sinograms(flags.files, flags.geometry);
  session.warn(sinograms.warnings);
  check_count("--views", flags.views, sinograms.shape()[0]);
  check_count("--detectors", flags.detectors, sinograms.shape()[1]);
  Scan scan = sinograms.scan();
  // A back-projection shares nothing but its axis.
  Tomography<T> unsmoothed({}, scan);
  unsmoothed.method = ScanMethod::fbp;
  const job::Volume volume =
      VolumeJob<T>({unsmoothed, flags.solver.options, sinograms.volume(), 0, 0, {}, {}}, sinograms,
                   session)
          .setup.volume;
  scan.center = (volume.first_center + volume.last_center) / 2;
  const auto read = [&](std::size_t slice, std::vector<T>& values) {
    values.resize(sinograms.shape().size());
    const View<T> sinogram(values.data(), sinograms.shape());
    sinograms.line_integrals(*sinograms.read<T>(slice, slice + 1, {})[0], sinogram);
    return sinogram;
  };
  return project_stack<T>(flags, {flags.geometry.image_shape(scan), scan}, sinograms.slices(), read,
                          session);
}

/// The values of a grey picture that was saved in colour, as drawing programs do; else empty.
template <class T>
io::Image<T> read_grey_picture(const std::string& path) {
  io::Image<T> picture = io::read_image<T>(path);
  if (picture.metadata.axes != "YXS") return {};
  const std::size_t samples = picture.shape[2];
  const std::size_t colours = samples - (picture.metadata.has_alpha ? 1 : 0);
  const std::size_t pixels = picture.values.size() / samples;
  for (std::size_t i = 0; i < pixels; ++i) {
    const T* pixel = &picture.values[i * samples];
    if (!std::equal(pixel + 1, pixel + colours, pixel)) return {};
    picture.values[i] = *pixel;
  }
  picture.values.resize(pixels);
  return picture;
}

template <class T>
int project_forward(const ProjectFlags& flags, Session& session) {
  const ScanFlags& geometry = flags.geometry;
  if (geometry.find_center) throw UsageError("--center auto needs a sinogram; give an index");
  if (geometry.last_center) throw UsageError("--center takes one index here");
  if (geometry.arc && !flags.views) throw UsageError("--arc needs --views");
  std::vector<std::string> warnings;
  std::vector<double> angles = geometry.listed_angles(warnings);
  session.warn(warnings);
  if (geometry.arc) angles = geometry.arc_angles(*flags.views);
  check_count("--views", flags.views, angles.size());

  const Shape stated = geometry.size.empty() ? Shape() : geometry.image_shape(geometry.scan({}, 0));
  std::optional<Stack> images;
  io::Image<T> picture;
  try {
    images = open_images("image", flags.files.data, stated, {});
  } catch (const io::FileError&) {
    picture = read_grey_picture<T>(flags.files.data);
    if (picture.values.empty()) throw;
  }
  const Shape shape = images ? images->table_shape() : Shape{picture.shape[0], picture.shape[1]};
  const FanBeam fan = geometry.fan.value_or(FanBeam{1, 0});
  const double shadow = static_cast<double>(std::max(shape[0], shape[1])) * geometry.pixel_size *
                        (1 + fan.origin_detector / fan.source_origin) / geometry.detector_spacing;
  const auto detectors = static_cast<std::size_t>(std::clamp(std::round(shadow), 1.0, 1e9));
  const Scan scan = geometry.scan(angles, flags.detectors.value_or(detectors));
  const auto read = [&](std::size_t slice, std::vector<T>& values) {
    if (images) return images->read(slice, values);
    values = std::move(picture.values);
    return View<T>(values.data(), shape);
  };
  return project_stack<T>(flags, {shape, scan}, images ? images->slices() : 1, read, session);
}

FlagGroup data_flags(ProjectFlags& flags) {
  return {"Data",
          {
              {"IMAGE", "FILE", "An image or a stack; with --adjoint, sinograms",
               store(flags.files.data), true},
              {"-o,--output", "FILE", "Floating point .tif, .fits, .mrc or .npy; a picture as .png",
               store(flags.output), true},
              {"--views", "N", "How many, with --arc", store(flags.views, parse_count)},
              {"--detectors", "[ROWS,]COLUMNS", "Default: as many as span the image's longer side",
               store(flags.panel, list_of(parse_count, 1, 2))},
              {"--adjoint", "", "Apply the transpose: a back projection without a filter",
               turn_on(flags.adjoint)},
          }};
}

/// The shared flags that mean something without iterations.
FlagGroup run_flags(SolverFlags& flags) {
  FlagGroup group{"Run", {}};
  for (const Flag& flag : solver_flags(flags).flags) {
    for (const char* name : {"--precision", "--threads", "--report", "-q,--quiet"}) {
      if (flag.names == name) group.flags.push_back(flag);
    }
  }
  group.flags.push_back(output_type_flag(flags));
  return group;
}

}  // namespace

Command project_command() {
  const auto flags = std::make_shared<ProjectFlags>();
  Command command;
  command.name = "project";
  command.summary = "Compute the sinogram of an image, or apply the transpose";
  command.examples =
      "Examples:\n"
      "  mlbpgd project slice.tif --arc 180 --views 200 -o sinogram.npy\n"
      "  mlbpgd project sinogram.npy --arc 180 --adjoint --size 512 -o smeared.tif";
  command.groups = {data_flags(*flags), scan_flags(flags->geometry), run_flags(flags->solver)};
  command.alternatives = {{"--angles", "--arc"}};
  command.run = [flags] {
    if (io::is_xtekct(flags->files.data)) throw UsageError("only `reconstruct` takes a Nikon scan");
    if (!flags->geometry.cone) {
      flags->geometry.refuse_cone_flags();
      if (flags->panel.size() > 1) throw UsageError("--detectors takes rows only with --cone");
      if (!flags->panel.empty()) flags->detectors = flags->panel[0];
    }
    const io::ScanParts parts{false, flags->adjoint, flags->adjoint};
    const io::Inputs inputs(
        {{io::main_role, flags->files.data, parts}, {"--angles", flags->geometry.angles_file}});
    io::check_output(flags->output, inputs);
    Session session(flags->solver, inputs, flags->output);
    if (flags->geometry.cone) {
      return project_cone(
          {flags->files, flags->geometry, flags->views, flags->panel, flags->adjoint}, session);
    }
    return with_precision(flags->solver, [&](auto zero) {
      using T = decltype(zero);
      return flags->adjoint ? project_back<T>(*flags, session)
                            : project_forward<T>(*flags, session);
    });
  };
  return command;
}

}  // namespace mlbpgd::cli
