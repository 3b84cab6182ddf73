#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/frames.hpp"
#include "cli/gaussian.hpp"
#include "cli/session.hpp"
#include "cli/values.hpp"
#include "io/image_file.hpp"
#include "mlbpgd/deconvolution.hpp"

namespace mlbpgd::cli {
namespace {

struct DeconvolveFlags {
  std::string input;
  std::string output;
  std::string psf;
  std::vector<double> sigmas;
  std::string axes;
  Boundary boundary = Boundary::automatic;
  ValueOrFile background;
  std::string mask;
  SolverFlags solver;
};

/// An array that goes with the image; without values, every frame's view is empty.
template <class T>
struct Companion {
  std::vector<T> values;
  Layout layout;

  View<const T> operator[](std::size_t frame) const {
    return values.empty() ? View<const T>() : layout.view(values.data(), frame);
  }
  bool changes_at(std::size_t frame) const {
    return layout.offset(frame) != layout.offset(frame - 1);
  }
};

template <class T>
io::Image<T> read(const std::string& path, Session& session) {
  io::Image<T> image = io::read_image<T>(path);
  session.warn(image.warnings);
  return image;
}

template <class T>
Companion<T> read_companion(const std::string& role, const std::string& path, const Frames& frames,
                            Session& session) {
  if (path.empty()) return {};
  io::Image<T> image = read<T>(path, session);
  Layout layout = frames.companion("the " + role + " " + path, image);
  return {std::move(image.values), std::move(layout)};
}

Companion<std::uint8_t> read_mask(const std::string& path, const Frames& frames, Session& session) {
  const Companion<float> file = read_companion<float>("mask", path, frames, session);
  Companion<std::uint8_t> mask{std::vector<std::uint8_t>(file.values.size()), file.layout};
  std::transform(file.values.begin(), file.values.end(), mask.values.begin(),
                 [](float value) { return value != 0; });
  return mask;
}

void name_axes(const DeconvolveFlags& flags, io::Header& image, Session& session) {
  std::string& axes = image.metadata.axes;
  const io::Extents& shape = image.shape;
  if (!flags.axes.empty()) {
    if (flags.axes.size() != shape.size()) {
      throw InputError("--axes " + flags.axes + " does not fit " + flags.input + ", which is " +
                       Axes(image).text);
    }
    if (flags.axes.find('S') != axes.find('S')) image.metadata.has_alpha = false;
    axes = flags.axes;
  } else if (axes == "QYX" && (shape[2] == 3 || shape[2] == 4) && shape[1] > 4 && shape[0] > 4) {
    axes = "YXS";
    session.warn("the last axis of " + flags.input + " is taken for colour; --axes ZYX if not");
  }
}

void warn_about_data(Session& session, std::size_t frames_left) {
  if (session.non_finite() > 0) {
    session.warn(
        format("%zu pixels are NaN or infinite, and were treated as masked", session.non_finite()));
  }
  if (session.negative() > 0) {
    session.warn(
        format("%zu pixels are negative; if a sky or an offset was subtracted, add it back to the "
               "image and give it as --background",
               session.negative()));
  }
  if (frames_left > 0) {
    session.warn(format("the last %zu frames were not begun, and are saved as they were measured",
                        frames_left));
  }
}

template <class T>
int deconvolve(const DeconvolveFlags& flags) {
  const std::vector<std::string> inputs{flags.input, flags.psf, flags.background.file, flags.mask,
                                        flags.solver.start_file};
  io::check_output(flags.output, inputs);
  Session session(flags.solver, inputs, flags.output);

  io::Image<T> image = read<T>(flags.input, session);
  name_axes(flags, image, session);
  io::check_output_shape(flags.output, image.shape, image.metadata);
  io::Image<T> psf_file =
      flags.psf.empty() ? gaussian_psf<T>(flags.sigmas, image) : read<T>(flags.psf, session);
  const Frames frames(image, psf_file);
  const Companion<T> psf{std::move(psf_file.values), frames.psf()};
  const auto mask = read_mask(flags.mask, frames, session);
  const auto background = read_companion<T>("background", flags.background.file, frames, session);
  const auto start = read_companion<T>("start", flags.solver.start_file, frames, session);

  const Layout& layout = frames.image();
  const std::size_t count = layout.frame_count();
  Options options = flags.solver.options;
  options.time_limit /= static_cast<double>(count);
  // Tiles overlap, so their measurements must outlive their neighbours' results.
  const std::vector<T> kept = options.memory_budget > 0 ? image.values : std::vector<T>();
  const T* measured = kept.empty() ? image.values.data() : kept.data();

  session.begin(count);
  std::optional<Solver<T>> solver;
  std::size_t frame = 0;
  std::size_t refused = 0;
  do {
    if (!solver || psf.changes_at(frame) || mask.changes_at(frame) ||
        background.changes_at(frame)) {
      Deconvolution<T> problem(layout.shape, psf[frame]);
      problem.boundary = flags.boundary;
      problem.background = flags.background.value.value_or(0);
      problem.background_image = background[frame];
      problem.mask = mask[frame];
      solver.reset();
      solver = session.accept(plan(problem, options));
    }
    const View<const T> data = layout.view(measured, frame);
    const View<T> result = layout.view(image.values.data(), frame);
    const Summary summary = start.values.empty()
                                ? solver->solve(data, result, session)
                                : solver->solve_from(start[frame], data, result, session);
    // One dropped frame must not cost a film all the others.
    if (summary || ++refused == count) {
      session.add(summary);
    } else {
      session.warn(format("frame %zu of %zu is left as it was measured: %s", frame + 1, count,
                          summary.message()));
    }
  } while (++frame < count && !Session::interrupted());
  solver.reset();

  warn_about_data(session, count - frame);
  io::write_image(flags.output, image);
  return session.finish();
}

std::string parse_axes(const std::string& text) {
  for (const char letter : text) {
    if (std::string("TCSZYX").find(letter) == std::string::npos ||
        text.find(letter) != text.rfind(letter)) {
      throw UsageError("expected distinct letters of TCSZYX, not '" + text + "'");
    }
  }
  return text;
}

ValueOrFile parse_background(const std::string& text) {
  ValueOrFile background = parse_value_or_file(text);
  if (background.value) background.value = parse_non_negative(text);
  return background;
}

FlagGroup image_flags(DeconvolveFlags& flags) {
  const auto boundaries = choice<Boundary>({{"auto", Boundary::automatic},
                                            {"reflect", Boundary::reflect},
                                            {"open", Boundary::open},
                                            {"zero", Boundary::zero},
                                            {"periodic", Boundary::periodic}});
  return {
      "Image",
      {
          {"IMAGE", "FILE", "TIFF, FITS, PNG, JPEG, NPY, or a numbered series", store(flags.input),
           true},
          {"-o,--output", "FILE", "Floating point .tif, .fits or .npy; a picture as .png",
           store(flags.output), true},
          {"--psf", "FILE", "The point spread function, centred on index n/2", store(flags.psf)},
          {"--gaussian", "SIGMA[,SIGMA...]", "Or a Gaussian PSF, in pixels; Z,Y,X if several",
           store(flags.sigmas, list_of(parse_non_negative, 1, max_rank))},
          {"--boundary", "auto|reflect|open|zero|periodic", "What lies beyond the frame's edge",
           store(flags.boundary, boundaries)},
          {"--background", "VALUE|FILE", "The sky or offset that the image still holds",
           store(flags.background, parse_background)},
          {"--mask", "FILE", "Nonzero at bad pixels", store(flags.mask)},
          {"--axes", "LETTERS", "Name the image's axes, such as ZCYX or TYX",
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
      "Channels, colours and time points are restored each on their own. Examples:\n"
      "  mlbpgd deconvolve stack.tif --psf psf.tif -o sharp.tif\n"
      "  mlbpgd deconvolve sky.fits --psf star.fits --background 130 -o sharp.fits\n"
      "  mlbpgd deconvolve photo.png --gaussian 1.5 --memory 16M -o sharp.png";
  command.groups = {image_flags(*flags), solver_flags(flags->solver)};
  std::vector<Flag>& solver = command.groups.back().flags;
  solver.push_back(smoothing_flag(flags->solver));
  solver.push_back({"--memory", "SIZE", "Work in tiles, in a workspace of at most, say, 64M",
                    store(flags->solver.options.memory_budget, parse_bytes)});
  command.alternatives = {{"--psf", "--gaussian"}};
  command.run = [flags] {
    return with_precision(flags->solver,
                          [&](auto zero) { return deconvolve<decltype(zero)>(*flags); });
  };
  return command;
}

}  // namespace mlbpgd::cli
