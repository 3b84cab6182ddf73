#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>

#include "cli/auto_psf.hpp"
#include "cli/axis_names.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/findings.hpp"
#include "cli/frames.hpp"
#include "cli/gaussian.hpp"
#include "cli/pixel_sizes.hpp"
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
  AutoPsfFlags auto_psf;
  std::string axes;
  Boundary boundary = Boundary::automatic;
  ValueOrFile background;
  std::string mask;
  /// --smoothing, if it has a weight for each channel.
  std::vector<double> channel_weights;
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
  bool differs(std::size_t frame, std::size_t other) const {
    return layout.offset(frame) != layout.offset(other);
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

/// Plans for one frame after another, and keeps the solver while they can share it.
template <class T>
class Planner {
 public:
  Planner(const DeconvolveFlags& flags, const io::Header& image, io::Image<T> psf, Session& session)
      : flags_(flags),
        session_(session),
        frames_(image, psf),
        sizes_(pixel_sizes(image.metadata, psf.metadata, frames_.letters())),
        psf_{std::move(psf.values), frames_.psf()},
        mask_(read_mask(flags.mask, frames_, session)),
        background_(read_companion<T>("background", flags.background.file, frames_, session)) {}

  const Frames& frames() const { return frames_; }

  Solver<T>& solver_for(std::size_t frame, std::optional<double> weight) {
    if (solver_ && weight == weight_ && !psf_.differs(frame, frame_) &&
        !mask_.differs(frame, frame_) && !background_.differs(frame, frame_)) {
      return *solver_;
    }
    const std::size_t count = frames_.image().frame_count();
    Deconvolution<T> problem(frames_.image().shape, psf_[frame]);
    problem.boundary = flags_.boundary;
    problem.background = flags_.background.value.value_or(0);
    problem.background_image = background_[frame];
    problem.mask = mask_[frame];
    problem.pixel_size = sizes_.image;
    problem.psf_pixel_size = sizes_.psf;
    Options options = flags_.solver.options;
    options.time_limit /= static_cast<double>(count);
    options.smoothing = weight_ = weight;
    frame_ = frame;
    solver_.reset();
    solver_ = session_.accept(plan(problem, options));
    // A widefield PSF can be larger than the stack.
    if (count == 1) psf_.values = std::vector<T>();
    return *solver_;
  }

  void release() { solver_.reset(); }

 private:
  const DeconvolveFlags& flags_;
  Session& session_;
  Frames frames_;
  PixelSizes sizes_;
  Companion<T> psf_;
  Companion<std::uint8_t> mask_;
  Companion<T> background_;
  /// What the solver was planned for.
  std::size_t frame_ = 0;
  std::optional<double> weight_;
  std::optional<Solver<T>> solver_;
};

/// The median of the weights that some of a channel's frames ask for, so that a film does not
/// flicker. Empty where the solver may choose.
template <class T>
std::optional<double> shared_weight(Planner<T>& planner, std::size_t channel, const T* measured) {
  constexpr std::size_t most_examined = 15;
  const Layout& layout = planner.frames().image();
  std::vector<std::size_t> members;
  for (std::size_t frame = 0; frame < layout.frame_count(); ++frame) {
    if (planner.frames().channel_of(frame) == channel) members.push_back(frame);
  }
  if (members.size() < 2) return {};
  const std::size_t examined = std::min(members.size(), most_examined);
  std::vector<double> weights;
  for (std::size_t i = 0; i < examined; ++i) {
    const std::size_t frame = members[(2 * i + 1) * members.size() / (2 * examined)];
    const Summary summary = planner.solver_for(frame, {}).examine(layout.view(measured, frame));
    if (summary && summary.smoothing > 0.0) weights.push_back(summary.smoothing.value_or(0));
  }
  return weights.empty() ? std::nullopt : std::optional(median(weights));
}

template <class T>
std::vector<std::optional<double>> channel_weights(const DeconvolveFlags& flags,
                                                   Planner<T>& planner, const T* measured) {
  const std::size_t channels = planner.frames().channel_count();
  const std::vector<double>& given = flags.channel_weights;
  if (!given.empty() && given.size() != channels) {
    throw UsageError(format("--smoothing has %zu weights, but the image has %zu channel%s",
                            given.size(), channels, channels == 1 ? "" : "s"));
  }
  std::vector<std::optional<double>> weights(channels, flags.solver.options.smoothing);
  for (std::size_t channel = 0; channel < channels; ++channel) {
    if (!given.empty()) weights[channel] = given[channel];
    if (!weights[channel]) weights[channel] = shared_weight(planner, channel, measured);
  }
  return weights;
}

void warn_about_data(Session& session) {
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
}

template <class T>
int deconvolve(const DeconvolveFlags& flags) {
  const bool makes_psf = flags.psf == "auto";
  const std::vector<std::string> inputs{flags.input, makes_psf ? "" : flags.psf,
                                        flags.background.file, flags.mask, flags.solver.start_file};
  io::check_output(flags.output, inputs);
  check_auto_psf(flags.auto_psf, makes_psf, inputs,
                 {flags.output, flags.solver.report, flags.solver.plot});
  Session session(flags.solver, inputs, flags.output);

  io::Image<T> image = read<T>(flags.input, session);
  name_axes(flags.axes, flags.input, image, session);
  const io::OutputType type = flags.solver.output_type;
  session.warn(io::check_output_shape<T>(flags.output, image.shape, image.metadata, type));
  io::Image<T> psf = makes_psf ? auto_psf(flags.auto_psf, flags.mask, image, flags.solver, session)
                     : flags.psf.empty() ? gaussian_psf<T>(flags.sigmas, image)
                                         : read<T>(flags.psf, session);
  Planner<T> planner(flags, image, std::move(psf), session);
  const Frames& frames = planner.frames();
  const auto start = read_companion<T>("start", flags.solver.start_file, frames, session);

  const Layout& layout = frames.image();
  const std::size_t count = layout.frame_count();
  // Tiles overlap, so their measurements must outlive their neighbours' results.
  const std::vector<T> kept =
      flags.solver.options.memory_budget > 0 ? image.values : std::vector<T>();
  const T* measured = kept.empty() ? image.values.data() : kept.data();
  const std::vector<std::optional<double>> weights = channel_weights(flags, planner, measured);
  std::vector<double> used(weights.size());

  session.begin(count);
  Findings findings;
  std::size_t frame = 0;
  std::size_t refused = 0;
  do {
    const std::size_t channel = frames.channel_of(frame);
    Solver<T>& solver = planner.solver_for(frame, weights[channel]);
    const View<const T> data = layout.view(measured, frame);
    const View<T> result = layout.view(image.values.data(), frame);
    const Summary summary = start.values.empty()
                                ? solver.solve(data, result, session)
                                : solver.solve_from(start[frame], data, result, session);
    // One dropped frame must not cost a film all the others.
    if (summary || ++refused == count) {
      session.add(summary);
      findings.add(summary);
      used[channel] = summary.smoothing.value_or(0);
    } else {
      session.warn(format("frame %zu of %zu is left as it was measured: %s", frame + 1, count,
                          summary.message()));
    }
  } while (++frame < count && !Session::interrupted());
  planner.release();

  warn_about_data(session);
  findings.tell(session);
  if (used.size() > 1) session.report().lists["channel_smoothing"] = used;
  if (frame < count) {
    session.warn(format("the last %zu frames were not begun, and are saved as they were measured",
                        count - frame));
  }
  session.note_scale(io::write_image(flags.output, image, type));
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
  return {
      "Image",
      {
          {"IMAGE", "FILE", "TIFF, FITS, PNG, JPEG, NPY, or a numbered series", store(flags.input),
           true},
          {"-o,--output", "FILE", "Floating point .tif, .fits or .npy; a picture as .png",
           store(flags.output), true},
          {"--psf", "FILE|auto", "Centred on index n/2; or from the optics, or from stars or beads",
           store(flags.psf)},
          {"--gaussian", "SIGMA[,SIGMA...]", "Or a Gaussian PSF, in pixels; Z,Y,X if several",
           store(flags.sigmas, list_of(parse_non_negative, 1, max_rank))},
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
      "channel. Examples:\n"
      "  mlbpgd deconvolve stack.tif --psf psf.tif -o sharp.tif\n"
      "  mlbpgd deconvolve stack.ome.tif --psf auto -o sharp.tif\n"
      "  mlbpgd deconvolve sky.fits --psf star.fits --background 130 -o sharp.fits\n"
      "  mlbpgd deconvolve photo.png --gaussian 1.5 --memory 16M -o sharp.png";
  command.groups = {image_flags(*flags), auto_psf_flags(flags->auto_psf),
                    solver_flags(flags->solver)};
  std::vector<Flag>& solver = command.groups.back().flags;
  solver.push_back(output_type_flag(flags->solver));
  solver.push_back(sharpness_flag(flags->solver));
  solver.push_back(channel_smoothing_flag(*flags));
  solver.push_back(repair_flag(flags->solver, "Mend hot, saturated and blank pixels, and the PSF"));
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
