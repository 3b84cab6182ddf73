// The course of one smoothed deconvolution objective under three solvers, as JSON.
//
// usage: bench-levels IMAGE PSF ITERATIONS
//
// `default` is the default solver without its stop, `start` leaves out its corrections, and `one`
// has a single level, and so begins from the pilot.
#include <cstdio>
#include <ctime>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/image_file.hpp"
#include "mlbpgd/deconvolution.hpp"

using namespace mlbpgd;

namespace {

double processor_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// Prints each iteration's work, processor seconds, objective, and whether it was corrected.
void trace(const char* name, const Deconvolution<float>& problem, View<const float> frame,
           const Options& options) {
  auto solver = plan(problem, options);
  if (!solver) throw std::runtime_error(solver.message());
  std::vector<float> image(frame.size());
  const double began = processor_seconds();
  const auto print = [&](const Progress<float>& now) {
    if (now.iteration == 0) return true;
    std::printf("%s[%.6g, %.6g, %.12g, %d]", now.iteration > 1 ? ", " : "", now.work,
                processor_seconds() - began, now.objective, now.corrected ? 1 : 0);
    return true;
  };
  std::printf("\"%s\": [", name);
  const Summary summary = solver->solve(frame, {image.data(), frame.shape()}, print);
  if (!summary) throw std::runtime_error(summary.message());
  std::printf("]");
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 4) throw std::invalid_argument("expected IMAGE PSF ITERATIONS");
  const auto data = io::read_image<float>(arguments[1]);
  const auto psf = io::read_image<float>(arguments[2]);
  const View<const float> frame(data.values.data(), Shape::of(data.shape));
  const Deconvolution<float> problem{frame.shape(), {psf.values.data(), Shape::of(psf.shape)}};
  Options options;
  options.threads = 1;
  options.tolerance = 0;
  options.iterations = std::stoi(arguments[3]);
  std::printf("{");
  trace("default", problem, frame, options);

  options.coarse_condition = CoarseCondition::gradient_norm;
  options.min_criticality = std::numeric_limits<double>::max();
  std::printf(",\n");
  trace("start", problem, frame, options);

  options.levels = 1;
  std::printf(",\n");
  trace("one", problem, frame, options);
  std::printf("}\n");
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
