// Prints the deepest stack that planning and solving reach, measured on a painted one.
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <mlbpgd/mlbpgd.hpp>
#include <vector>

namespace {

using namespace mlbpgd;

// Zero if the action fails.
std::size_t peak_stack(FunctionRef<bool()> action) {
  constexpr unsigned char paint = 0xA5;
  static FunctionRef<bool()> current;
  static bool succeeded = false;
  current = action;
  std::vector<unsigned char> stack(std::size_t{1} << 20U, paint);
  ucontext_t caller{};
  ucontext_t callee{};
  getcontext(&callee);
  callee.uc_stack = {stack.data(), 0, stack.size()};
  callee.uc_link = &caller;
  makecontext(
      &callee, [] { succeeded = current(); }, 0);
  swapcontext(&caller, &callee);
  const auto deepest =
      std::find_if(stack.begin(), stack.end(), [](unsigned char byte) { return byte != paint; });
  return succeeded ? static_cast<std::size_t>(stack.end() - deepest) : 0;
}

std::vector<float> ripples(const Shape& shape) {
  std::vector<float> values(shape.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = static_cast<float>(20 + i * i % 7);
  return values;
}

template <class Problem>
bool measure(const char* name, const Problem& problem, const Shape& data_shape,
             std::size_t budget = 0) {
  Options options;
  options.iterations = 3;
  options.memory_budget = budget;
  const std::vector<float> data = ripples(data_shape);
  std::vector<float> image(problem.shape.size());
  Result<Solver<float>> solver = Status();
  const std::size_t planning = peak_stack([&] { return bool(solver = plan(problem, options)); });
  const std::size_t solving = peak_stack([&] {
    return solver && solver->solve({data.data(), data_shape}, {image.data(), problem.shape});
  });
  std::printf("peak stack, %s: plan %zu bytes, solve %zu bytes %s\n", name, planning, solving,
              solver.message());
  return planning > 0 && solving > 0;
}

}  // namespace

int main() {
  const std::vector<float> psf = ripples({9, 9, 9});
  const Deconvolution<float> frame({200, 300}, {psf.data(), {15, 15}});
  const Deconvolution<float> stack({20, 40, 40}, {psf.data(), {9, 9, 9}});
  std::vector<double> angles(40);
  for (std::size_t i = 0; i < angles.size(); ++i) angles[i] = 0.078 * static_cast<double>(i);
  const Tomography<float> slice({64, 64}, Scan({angles.data(), {angles.size()}}, 64));
  const bool ok = measure("tomography", slice, {angles.size(), 64}) &&
                  measure("2-D", frame, frame.shape) && measure("3-D", stack, stack.shape) &&
                  measure("tiles", frame, frame.shape, workspace_bytes(frame) / 2);
  return ok ? 0 : 1;
}
