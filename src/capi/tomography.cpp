#include "capi/handle.hpp"
#include "capi/scan.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

auto converter(const mlbpgd_tomography* given) {
  return [given](Reader& reader, auto use) {
    const mlbpgd_tomography c = reader.fields("problem", given, tomography_defaults());
    with_type(reader, "problem", c.type, [&](auto zero) {
      static_assert(static_cast<int>(Loss::squares) == MLBPGD_LOSS_SQUARES);
      Tomography<decltype(zero)> problem(shape_of(2, c.shape), scan_of(c, reader));
      problem.loss = reader.choice("loss", c.loss, Loss::squares);
      problem.lower = c.lower;
      problem.upper = c.upper;
      problem.mask = reader.view<const std::uint8_t>("mask", &c.mask);
      static_assert(static_cast<int>(ScanMethod::fbp) == MLBPGD_SCAN_FBP);
      problem.method = reader.choice("method", c.method, ScanMethod::fbp);
      problem.firm_bounds = c.firm_bounds != 0;
      problem.from_counts = c.from_counts != 0;
      problem.level = c.level;
      use(problem);
    });
  };
}

}  // namespace

void mlbpgd_tomography_init(mlbpgd_tomography* problem, size_t size) {
  write_fields(tomography_defaults(), size, problem);
}

size_t mlbpgd_tomography_bytes(const mlbpgd_tomography* problem, const mlbpgd_options* options) {
  return bytes_for(options, converter(problem));
}

mlbpgd_status mlbpgd_tomography_plan(const mlbpgd_tomography* problem,
                                     const mlbpgd_options* options, void* workspace, size_t bytes,
                                     mlbpgd_solver** solver) {
  return plan_for(options, {workspace, bytes}, solver, converter(problem));
}

mlbpgd_status mlbpgd_tomography_center(const mlbpgd_tomography* problem,
                                       const mlbpgd_array* sinogram, double* center) {
  if (center == nullptr) return to_c({Error::invalid_argument, "the center's address is null"});
  Reader reader;
  const mlbpgd_tomography c = reader.fields("problem", problem, tomography_defaults());
  const Scan scan = scan_of(c, reader);
  Status searched;
  with_type(reader, "problem", c.type, [&](auto zero) {
    const auto data = reader.view<const decltype(zero)>("sinogram", sinogram);
    if (!reader.status()) return;
    const Result<double> found = find_center(scan, data);
    searched = found.status();
    if (found) *center = *found;
  });
  return to_c(reader.status() ? searched : reader.status());
}
