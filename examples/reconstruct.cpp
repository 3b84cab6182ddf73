// From raw counts to a slice: flat field, axis of rotation, reconstruction.
#include <cmath>
#include <cstdio>
#include <mlbpgd/mlbpgd.hpp>
#include <vector>

int main() {
  const std::size_t views = 90;
  const std::size_t detectors = 128;
  std::vector<double> angles(views);
  std::vector<float> counts(views * detectors);
  const std::vector<float> flat(detectors, 5000);
  const mlbpgd::View<float> sinogram{counts.data(), {views, detectors}};

  // In place of a scanner: a rod of attenuation 0.02, 15 pixels right of an axis at detector 66.25.
  for (std::size_t view = 0; view < views; ++view) {
    angles[view] = M_PI * static_cast<double>(view) / views;
    for (std::size_t k = 0; k < detectors; ++k) {
      const double miss = static_cast<double>(k) - 66.25 - 15 * std::cos(angles[view]);
      const double chord = 2 * std::sqrt(std::fmax(30 * 30 - miss * miss, 0));
      sinogram(view, k) = static_cast<float>(std::round(5000 * std::exp(-0.02 * chord)));
    }
  }

  const auto fail = [](const char* message) { return std::fprintf(stderr, "%s\n", message), 1; };
  const auto unlit =
      mlbpgd::line_integrals<float>(sinogram, {flat.data(), {detectors}}, {}, sinogram);
  if (!unlit) return fail(unlit.message());
  mlbpgd::Scan scan{{angles.data(), {views}}, detectors};
  const auto center = mlbpgd::find_center<float>(scan, sinogram);
  if (!center) return fail(center.message());
  scan.center = *center;

  mlbpgd::Tomography<float> problem{mlbpgd::field_of_view(scan), scan};
  problem.from_counts = true;
  auto solver = mlbpgd::plan(problem);
  if (!solver) return fail(solver.message());
  std::vector<float> pixels(problem.shape.size());
  const mlbpgd::View<float> slice{pixels.data(), problem.shape};
  const mlbpgd::Summary summary = solver->solve(sinogram, slice);
  if (!summary) return fail(summary.message());

  std::printf("axis at %.2f; attenuation %.4f\n", *center, slice(64, 100));
  return std::fabs(slice(64, 100) - 0.02) < 0.001 ? 0 : 1;
}
