// A firmware for what the examples never meet. firmware.py compares its output with the host's.
#include <initializer_list>

#include "../../examples/firmware/firmware.hpp"

namespace firmware {
namespace {

using namespace mlbpgd;

constexpr float one = 1;

/// Of any size, in no memory.
View<const float> ones(const Shape& shape) { return {&one, shape, Strides{}}; }

void print_size(const Shape& shape, const Shape& other, std::size_t bytes) {
  board::print("size");
  for (const Shape& each : {shape, other}) {
    for (std::size_t axis = 0; axis < each.rank(); ++axis) {
      board::print(axis == 0 ? " " : "x");
      board::print(each[axis]);
    }
  }
  board::print(" ");
  board::print(bytes);
  board::print("\n");
}

/// Around 2³¹ and 2³², in bytes and in elements, and with margins that pass those by themselves.
[[gnu::noinline]] void print_sizes() {
  Options options = default_options();
  for (const Shape& shape :
       {Shape{1U << 24}, Shape{60000000}, Shape{1U << 30}, Shape{UINT32_MAX}, Shape{4096, 4096},
        Shape{8000, 8000}, Shape{32768, 32768}, Shape{65536, 65537}, Shape{300, 300, 300},
        Shape{2, 3, 11000000}, Shape{1626, 1626, 1626}}) {
    Shape taps = shape;
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) taps[axis] = 5;
    print_size(shape, taps,
               mlbpgd::workspace_bytes(Deconvolution<float>(shape, ones(taps)), options));
  }

  static constexpr double angle = 0;
  for (const std::size_t views : {1000U, 30000U, 65537U}) {
    for (const std::size_t side : {2000U, 8000U, 65536U}) {
      const Tomography<float> slice({side, side}, {{&angle, {views}, Strides{}}, side});
      print_size(slice.shape, {views, side}, mlbpgd::workspace_bytes(slice, options));
    }
  }

  options.smoothing = 0;
  for (const std::size_t taps : {33U, 257U, 1025U, 4097U}) {
    Deconvolution<float> margins({1, 1U << 20}, ones({taps, 1}));
    margins.boundary = Boundary::open;
    print_size(margins.shape, {taps, 1}, mlbpgd::workspace_bytes(margins, options));
  }
}

void print_refusal(const Deconvolution<float>& problem, const Options& options,
                   Workspace workspace) {
  board::print("refusal: ");
  board::print(plan(problem, options, workspace).message());
  board::print("\n");
}

[[gnu::noinline]] void print_refusals(Workspace workspace) {
  Deconvolution<float> problem({32, 32}, ones({3, 3}));
  Options options = default_options();
  print_refusal(problem, options, {});
  print_refusal(problem, options, {workspace.data, 100});
  options.time_limit = 1;
  print_refusal(problem, options, workspace);
  problem.background = -1.25e-7;
  print_refusal(problem, default_options(), workspace);
  print_refusal({{65536, 65536}, ones({3, 3})}, default_options(), workspace);
}

/// The length times a tile's number passes 2³². Only the first tiles are read.
[[gnu::noinline]] Status read_a_long_signal(Workspace workspace) {
  Options options = default_options();
  options.memory_budget = workspace.bytes;
  auto solver = plan(Deconvolution<float>({60000000}, ones({5})), options, workspace);
  if (!solver) return solver.status();
  constexpr std::size_t far_enough = 2000000;
  std::size_t end = 0;
  solver->solve_tiles(
      [&](const Index& origin, View<float> tile) {
        if (origin[0] > end || origin[0] + tile.size() <= end) return false;
        for (std::size_t i = 0; i < tile.size(); ++i) tile(i) = one;
        end = origin[0] + tile.size();
        return end < far_enough;
      },
      [](const Index& /*origin*/, View<const float> /*tile*/) { return false; });
  return end >= far_enough ? Status() : Status(Error::callback_failed, "a tile is out of place");
}

/// The PSF is too wide to be applied tap by tap.
Status restore_by_fft(Workspace workspace) {
  constexpr std::size_t side = 64;
  constexpr std::size_t taps = 21;
  static float pixels[side * side];
  static float psf[taps * taps];
  for (std::size_t i = 0; i < taps * taps; ++i) {
    const int y = static_cast<int>(i / taps) - 10;
    const int x = static_cast<int>(i % taps) - 10;
    psf[i] = 1 / static_cast<float>(4 + (x * x + y * y) * (x * x + y * y));
  }
  auto solver =
      plan(Deconvolution<float>({side, side}, {psf, {taps, taps}}), default_options(), workspace);
  if (!solver) return solver.status();
  board::print_cost("plan");
  for (std::size_t offset = 0; board::read(offset, pixels, sizeof pixels);
       offset += sizeof pixels) {
    const View<float> frame(pixels, {side, side});
    if (const Summary summary = solver->solve(frame, frame); !summary) return summary.status;
    board::print_cost("frame");
    if (!board::write(offset, pixels, sizeof pixels)) return write_failure();
  }
  return {};
}

}  // namespace

std::size_t workspace_bytes() { return std::size_t{320} * 1024; }

Status run(Workspace workspace) {
  if (const Status status = restore_by_fft(workspace); !status) return status;
  print_sizes();
  print_refusals(workspace);
  return read_a_long_signal(workspace);
}

}  // namespace firmware
