#include "cli/cone_job.hpp"

#include <algorithm>

#include "cli/cone_input.hpp"
#include "cli/console.hpp"
#include "cli/job_output.hpp"
#include "io/image_file.hpp"
#include "io/length_unit.hpp"
#include "io/nikon/xtekct.hpp"
#include "io/refusal.hpp"
#include "io/scratch.hpp"

namespace mlbpgd::cli {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20U;
/// The program itself with its libraries, their plans and their buffers.
constexpr std::size_t program_bytes = 24 * mebibyte;
/// An interrupted job loses one part at most. But a part also solves the slices that its rays
/// cross, which in thinner ones would be most of the work.
constexpr std::size_t most_part_slices = 512;

class ScratchStorage final : public Storage {
 public:
  explicit ScratchStorage(DeferredError& errors) : errors_(errors) {}
  void open(std::uint64_t bytes) { file_.emplace(bytes); }

  bool write(std::uint64_t offset, const void* bytes, std::size_t count) override {
    return transfer([&] { file_.value().put(offset, bytes, count); });
  }
  bool read(std::uint64_t offset, void* bytes, std::size_t count) override {
    return transfer([&] { file_.value().get(offset, bytes, count); });
  }

 private:
  template <class Work>
  bool transfer(Work work) {
    return errors_.guard([&] { io::naming("--memory", work); });
  }

  DeferredError& errors_;
  std::optional<io::Scratch> file_;
};

void refuse_unsupported(const SolverFlags& flags) {
  for (const auto& [name, usual] : {std::pair{"--loss", "smart"},
                                    {"--across-slices", "auto"},
                                    {"--paganin", "0"},
                                    {"--correct", ""},
                                    {"--start", ""}}) {
    if (const auto given = flags.given.find(name);
        given != flags.given.end() && given->second != usual)
      throw UsageError(format("a cone beam does not support %s %s", name, given->second.c_str()));
  }
  if (!flags.preview.empty()) throw UsageError("a cone beam does not support --preview");
}

void take_nikon_geometry(ConeRequest& request) {
  const io::NikonGeometry stated = io::read_nikon_geometry(request.files.data);
  ScanFlags& geometry = request.geometry;
  const auto is_given = [&](const char* name) { return request.solver.given.count(name) > 0; };
  if (geometry.fan && !geometry.cone) throw UsageError("a Nikon scan has a cone beam, not --fan");
  if (!geometry.cone) geometry.fan = {stated.source_origin, stated.origin_detector};
  geometry.cone = true;
  const FanBeam fan = geometry.fan.value();
  if (!is_given("--detector-spacing")) geometry.detector_spacing = stated.detector_spacing;
  if (!is_given("--pixel-size"))
    geometry.pixel_size = geometry.detector_spacing / (1 + fan.origin_detector / fan.source_origin);
  if (!is_given("--center")) geometry.center = stated.center;
  if (!geometry.center_row) geometry.center_row = stated.center_row;
  if (!geometry.tilt && !geometry.find_center) geometry.tilt = stated.tilt;
  const bool lacks_center = !geometry.center && !geometry.find_center;
  if (lacks_center || !geometry.center_row) {
    throw InputError(request.files.data + ": has a DetectorOffset" + (lacks_center ? "X" : "Y") +
                     ", whose direction is not known; give " +
                     (lacks_center ? "--center auto or an index" : "--center-row"));
  }
}

io::Metadata cone_metadata(const ScanFlags& geometry, const io::PixelSize& stated) {
  const bool has_unit = stated.x > 0 && io::length_unit(stated.unit) != nullptr;
  const FanBeam fan = geometry.fan.value();
  const double on_panel =
      stated.x * (stated.in_sample ? 1 + fan.origin_detector / fan.source_origin : 1);
  const double side = geometry.pixel_size * (has_unit ? on_panel / geometry.detector_spacing : 1);
  io::Metadata metadata;
  metadata.axes = "ZYX";
  metadata.pixel_size = {side, side, side, has_unit ? stated.unit : ""};
  return metadata;
}

/// The volume is cut at fixed places, and the range of slices takes its share of each part.
template <class T>
std::vector<ConeTomography<T>> parts_of(ConeTomography<T> problem, std::size_t from,
                                        std::size_t to) {
  const std::size_t slices = problem.shape[0];
  const std::size_t count = (slices + most_part_slices - 1) / most_part_slices;
  std::vector<ConeTomography<T>> parts;
  for (std::size_t part = 0; part < count; ++part) {
    problem.first_slice = std::clamp(part * slices / count, from, to);
    problem.slice_count = std::clamp((part + 1) * slices / count, from, to) - problem.first_slice;
    if (problem.slice_count > 0) parts.push_back(problem);
  }
  return parts;
}

/// Leaves the workspace what the rest of the process does not need of --memory.
template <class T>
Options within_memory(Options options, const std::vector<ConeTomography<T>>& parts) {
  const std::size_t whole = options.memory_budget;
  if (whole == 0) return options;
  // Reading takes a few rows of all views and a few views; writing, a slice.
  const ConeTomography<T>& first = parts.front();
  const std::size_t buffers =
      (3 * first.cone.scan.angles.size() + 4 * first.cone.rows) * first.cone.scan.detectors +
      first.shape[1] * first.shape[2];
  const std::size_t rest = program_bytes + buffers * sizeof(T);
  const auto suffices = [&](std::size_t bytes) {
    options.memory_budget = bytes - std::min(bytes, rest);
    return bytes > rest && std::all_of(parts.begin(), parts.end(), [&](const auto& part) {
             return workspace_bytes(part, options) > 0;
           });
  };
  if (suffices(whole)) return options;
  std::size_t enough = rest / mebibyte + 1;
  while (!suffices(enough * mebibyte) && enough < SIZE_MAX / mebibyte / 2)
    enough += enough / 32 + 1;
  throw InputError(format("--memory is too small for this scan; give it %zuM or more", enough));
}

template <class T>
int solve_cone(const ConeRequest& request, const io::Inputs& inputs) {
  io::check_output(request.output, inputs);
  Session session(request.solver, inputs, request.output);
  ConeInput<T> input(request.files, request.geometry, request.mask, session);
  ScratchStorage storage(input.errors);
  ConeTomography<T> whole(volume_shape(request.geometry, input.cone), input.cone);
  whole.method = request.method;
  whole.from_counts = input.sinograms.holds_counts();
  whole.firm_bounds = !request.bounds.empty();
  if (whole.firm_bounds) {
    whole.lower = request.bounds[0];
    whole.upper = request.bounds[1];
  }
  whole.storage = &storage;
  Options options = request.solver.options;
  options.memory_budget = 0;
  if (workspace_bytes(whole, options) == 0) input.errors.require(plan(whole, options).status());

  const Shape& shape = whole.shape;
  if (request.from >= shape[0]) {
    throw InputError(format("--slices begins at %zu, but the volume has %zu slices, counted from 0",
                            request.from, shape[0]));
  }
  const std::size_t to = std::min(request.to.value_or(shape[0]), shape[0]);
  if (request.to > to)
    session.warn(format("--slices ends at %zu, but there are only %zu", *request.to, to));
  const std::vector<ConeTomography<T>> parts = parts_of(whole, request.from, to);
  options = within_memory(request.solver.options, parts);

  JobOutput<T> output({{to - request.from, shape[1], shape[2]},
                       cone_metadata(request.geometry, input.sinograms.pixel_size),
                       {}},
                      parts.size(), true, session);
  std::size_t unlit = 0;
  const auto account = [&](const PartRecord& record) {
    session.add(record.summary);
    unlit += record.unlit;
  };
  for (const PartRecord& record : output.earlier()) account(record);
  const bool mirrored = io::is_xtekct(request.files.data);
  std::size_t done = output.earlier().size();
  for (; done < parts.size() && !Session::interrupted(); ++done) {
    const ConeTomography<T>& part = parts[done];
    options.time_limit =
        std::max(session.seconds_left(), 1e-9) / static_cast<double>(parts.size() - done);
    io::naming("--memory", [&] { storage.open(storage_bytes(part, options)); });
    Result<Solver<T>> planned = plan(part, options);
    if (!planned) throw InputError(std::string(planned.message()) + "; --memory bounds it");
    Solver<T> solver = session.accept(std::move(planned));
    const auto write = [&](const Index& origin, View<const T> slices) {
      return input.errors.guard([&] {
        std::vector<T> values(shape[1] * shape[2]);
        for (std::size_t slice = 0; slice < slices.shape()[0]; ++slice) {
          std::copy_n(&slices(slice, 0, 0), values.size(), values.data());
          for (std::size_t row = 0; mirrored && row < shape[1]; ++row)
            std::reverse(values.data() + row * shape[2], values.data() + (row + 1) * shape[2]);
          output.put_slice(part.first_slice + origin[0] + slice - request.from,
                           {values.data(), {shape[1], shape[2]}});
        }
      });
    };
    const PartRecord record{solver.solve_tiles(input, write, session), input.take_unlit()};
    input.errors.require(record.summary.status);
    session.warn(split(solver.warning(), '\n'));
    account(record);
    output.end_part(record);
  }
  session.report().words["method"] = request.method == ScanMethod::fbp ? "fbp" : "filtered";
  session.tell(job::scan_findings(session.solves(), unlit, Loss::squares));
  if (done < parts.size()) {
    session.warn(format("the slices from %zu on were not begun, and are saved as zeros",
                        parts[done].first_slice));
  }
  output.close();
  return session.finish();
}

}  // namespace

int reconstruct_cone(ConeRequest request, const io::Inputs& inputs) {
  refuse_unsupported(request.solver);
  if (io::is_xtekct(request.files.data)) take_nikon_geometry(request);
  return with_precision(request.solver,
                        [&](auto zero) { return solve_cone<decltype(zero)>(request, inputs); });
}

}  // namespace mlbpgd::cli
