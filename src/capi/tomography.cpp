#include "capi/handle.hpp"
#include "capi/scan.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

auto converter(const mlbpgd_tomography* given) {
  return [given](Reader& reader, auto use) {
    const mlbpgd_tomography c = reader.fields("problem", given, tomography_defaults());
    with_type(reader, "problem", c.type,
              [&](auto zero) { use(tomography_of<decltype(zero)>(c, reader)); });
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

mlbpgd_status mlbpgd_retrieve_phase(const mlbpgd_array* sinograms, double length) {
  if (sinograms == nullptr) return to_c({Error::invalid_argument, "the sinograms are null"});
  Reader reader;
  Status filtered;
  with_type(reader, "sinogram", sinograms->type, [&](auto zero) {
    filtered = retrieve_phase(reader.view<decltype(zero)>("sinogram", sinograms), length);
  });
  return to_c(reader.status() ? filtered : reader.status());
}
