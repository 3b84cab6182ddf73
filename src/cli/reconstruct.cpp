#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/session.hpp"
#include "cli/sinograms.hpp"
#include "cli/values.hpp"
#include "io/image_file.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::cli {
namespace {

struct SliceRange {
  std::size_t from = 0;
  std::optional<std::size_t> to;
};

struct ReconstructFlags {
  SinogramFiles files;
  std::string output;
  std::string mask;
  SliceRange slices;
  std::vector<double> bounds{0, std::numeric_limits<double>::infinity()};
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
    session.warn(format("%zu rays are %s zero; one offset was added to both data and model",
                        session.negative(), loss == Loss::smart ? "at or below" : "below"));
  }
}

template <class T>
int reconstruct(const ReconstructFlags& flags) {
  const std::vector<std::string> inputs{flags.files.data, flags.files.flat,
                                        flags.files.dark, flags.geometry.angles_file,
                                        flags.mask,       flags.solver.start_file};
  io::check_output(flags.output, inputs);
  Session session(flags.solver, inputs, flags.output);
  Sinograms sinograms(flags.files, flags.geometry);
  session.warn(sinograms.warnings);
  const std::size_t from = flags.slices.from;
  const std::size_t count = last_slice(flags, sinograms.slices(), session) - from;

  const Scan scan = sinograms.scan<T>();
  Tomography<T> problem(flags.geometry.image_shape(scan), scan);
  problem.loss = flags.loss;
  problem.lower = flags.bounds[0];
  problem.upper = flags.bounds[1];
  std::optional<Stack> masks;
  std::vector<std::uint8_t> mask;
  if (!flags.mask.empty()) {
    masks = open_images("mask", flags.mask, sinograms.shape(), sinograms.slices());
    mask.resize(sinograms.shape().size());
    problem.mask = {mask.data(), sinograms.shape()};
  }
  Options options = flags.solver.options;
  options.time_limit /= static_cast<double>(count);
  Solver<T> solver = session.accept(plan(problem, options));

  const double center = scan.center.value_or((static_cast<double>(scan.detectors) - 1) / 2);
  session.report().numbers["center"] = center;
  if (flags.geometry.find_center && !flags.solver.quiet) print_note(format("center %.2f", center));
  std::optional<Stack> starts;
  if (!flags.solver.start_file.empty()) {
    starts = open_images("start", flags.solver.start_file, problem.shape, count);
  }
  io::Extents shape{problem.shape[0], problem.shape[1]};
  if (sinograms.is_stack()) shape.insert(shape.begin(), count);
  io::Metadata metadata;
  metadata.axes = sinograms.is_stack() ? "ZYX" : "YX";
  io::check_output_shape(flags.output, shape, metadata);

  session.begin(count);
  io::SliceWriter<T> writer(flags.output, shape, metadata);
  std::vector<T> values;
  std::vector<T> pixels(problem.shape.size());
  const View<T> image(pixels.data(), problem.shape);
  std::size_t done = 0;
  do {
    if (masks) {
      masks->read(from + done, values);
      std::transform(values.begin(), values.end(), mask.begin(), [](T bad) { return bad != 0; });
    }
    const View<const T> sinogram = sinograms.read(from + done, values);
    session.add(starts ? solver.solve_from(starts->read(done, pixels), sinogram, image, session)
                       : solver.solve(sinogram, image, session));
    session.warn(solver.warning());
    writer.append(pixels.data(), pixels.size());
  } while (++done < count && !Session::interrupted());

  warn_about_data(session, flags.loss, sinograms.unlit);
  if (done < count) {
    session.warn(
        format("the slices from %zu on were not begun, and are saved as zeros", from + done));
    writer.pad();
  }
  writer.commit();
  return session.finish();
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
  return {"Data",
          {
              {"SINOGRAM", "FILE", "Views by detectors, a stack of those, or Data Exchange HDF5",
               store(flags.files.data), true},
              {"-o,--output", "FILE", "Floating point .tif, .fits or .npy; a picture as .png",
               store(flags.output), true},
              {"--flat", "FILE", "The beam without the object; the data are then raw counts",
               store(flags.files.flat)},
              {"--dark", "FILE", "The detector without the beam", store(flags.files.dark)},
              {"--mask", "FILE", "Nonzero at bad rays", store(flags.mask)},
              {"--slices", "FROM:TO", "Part of a stack, counted from 0; TO is left out",
               store(flags.slices, parse_slices)},
              {"--layout", "sinograms|projections", "What the pages of a stack are",
               store(flags.files.slice_axis, layouts)},
              {"--loss", "smart|poisson|squares",
               "KL(Ax, b) (default), KL(b, Ax) for emission counts, or least squares",
               store(flags.loss, losses)},
              {"--bounds", "LO,HI", "Of the image's values; default 0,inf",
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
      "Data Exchange files bring their own angles, flats and darks. Examples:\n"
      "  mlbpgd reconstruct scan.h5 --center auto -o slices.tif\n"
      "  mlbpgd reconstruct sinogram.npy --arc 180 --bounds 0,1 -o slice.tif\n"
      "  mlbpgd reconstruct fan.tif --angles angles.txt --fan 410,143 --detector-spacing 0.2 \\\n"
      "      --pixel-size 0.15 -o slice.tif";
  command.groups = {data_flags(*flags), scan_flags(flags->geometry), solver_flags(flags->solver)};
  std::vector<Flag>& solver = command.groups.back().flags;
  solver.push_back(sharpness_flag(flags->solver));
  solver.push_back(smoothing_flag(flags->solver));
  solver.push_back({"--subsets", "N", "Ordered subsets of the views to begin with; 1 for none",
                    store(flags->solver.options.subsets, parse_count)});
  command.run = [flags] {
    return with_precision(flags->solver,
                          [&](auto zero) { return reconstruct<decltype(zero)>(*flags); });
  };
  return command;
}

}  // namespace mlbpgd::cli
