#include <cstdio>

#include "capi/handle.hpp"
#include "capi/scan.hpp"
#include "mlbpgd/projector.hpp"
#include "python/native/scans.h"

using namespace mlbpgd;
using namespace mlbpgd::capi;

void mlbpgd_py_field_of_view(mlbpgd_tomography* problem) {
  Reader reader;
  const Shape shape = field_of_view(scan_of(*problem, reader));
  for (const std::size_t axis : {0, 1}) problem->shape[axis] = shape.rank() == 2 ? shape[axis] : 0;
}

mlbpgd_status mlbpgd_py_line_integrals(const mlbpgd_array* counts, const mlbpgd_array* flat,
                                       const mlbpgd_array* dark, const mlbpgd_array* sinogram,
                                       size_t* unlit) {
  Reader reader;
  Status status;
  with_type(reader, "sinogram", sinogram->type, [&](auto zero) {
    using T = decltype(zero);
    const Result<std::size_t> masked = line_integrals<T>(
        reader.view<const T>("counts", counts), reader.view<const T>("flat field", flat),
        reader.view<const T>("dark field", dark), reader.view<T>("sinogram", sinogram));
    status = masked.status();
    if (masked) *unlit = *masked;
  });
  return to_c(reader.status() ? status : reader.status());
}

mlbpgd_status mlbpgd_py_project(const mlbpgd_tomography* problem, int threads, int adjoint,
                                const mlbpgd_array* input, const mlbpgd_array* output,
                                char* warning, size_t warning_size) {
  Reader reader;
  Status status;
  with_type(reader, "problem", problem->type, [&](auto zero) {
    using T = decltype(zero);
    Options options;
    options.threads = threads;
    auto projector =
        plan(Projection<T>(shape_of(2, problem->shape), scan_of(*problem, reader)), options);
    status = projector.status();
    if (!projector) return;
    std::snprintf(warning, warning_size, "%s", projector->warning());
    const View<const T> from = reader.view<const T>("input", input);
    const View<T> to = reader.view<T>("output", output);
    status = adjoint != 0 ? projector->adjoint(from, to) : projector->forward(from, to);
  });
  return to_c(reader.status() ? status : reader.status());
}
