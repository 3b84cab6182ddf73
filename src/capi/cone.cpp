#include "capi/cone.hpp"

#include "capi/handle.hpp"
#include "operators/cone/cone_grid.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

mlbpgd_cone cone_defaults() {
  mlbpgd_cone c{};
  c.type = MLBPGD_FLOAT;
  c.detector_spacing = c.pixel_size = 1;
  c.center = c.center_row = NAN;
  c.upper = INFINITY;
  return c;
}

auto cone_converter(const mlbpgd_cone* given) {
  return [given](Reader& reader, auto use) {
    const mlbpgd_cone c = reader.fields("problem", given, cone_defaults());
    with_type(reader, "problem", c.type,
              [&](auto zero) { use(cone_tomography_of<decltype(zero)>(c, reader)); });
  };
}

/// work(problem, reader) returns a Status.
template <class Work>
mlbpgd_status with_cone(const mlbpgd_cone* given, Work work) {
  Reader reader;
  Status status;
  cone_converter(given)(reader, [&](const auto& problem) {
    if (reader.status()) status = work(problem, reader);
  });
  return to_c(reader.status() ? status : reader.status());
}

template <class T>
Status write_axis(const ConeTomography<T>& problem, Reader& reader, const mlbpgd_array* projections,
                  double& center, double& tilt) {
  const Result<ConeScan> found =
      find_axis(problem.cone, reader.view<const T>("projections", projections));
  if (!found) return found.status();
  center = found->scan.center.value_or(NAN);
  tilt = found->tilt;
  return {};
}

template <class T>
Status write_projection(const ConeTomography<T>& problem, Reader& reader,
                        const mlbpgd_options* c_options, bool adjoint, const mlbpgd_array* input,
                        const mlbpgd_array* output) {
  const Options options = reader.options(c_options);
  const View<const T> from = reader.view<const T>("input", input);
  const View<T> to = reader.view<T>("output", output);
  if (!reader.status()) return {};
  Result<Projector<T>> projector = plan(ConeProjection<T>(problem.shape, problem.cone), options);
  if (!projector) return projector.status();
  return adjoint ? projector->adjoint(from, to) : projector->forward(from, to);
}

}  // namespace

void mlbpgd_cone_init(mlbpgd_cone* problem, size_t size) {
  write_fields(cone_defaults(), size, problem);
}

mlbpgd_status mlbpgd_cone_field_of_view(const mlbpgd_cone* problem, size_t* shape) {
  if (shape == nullptr) return to_c({Error::invalid_argument, "the shape's address is null"});
  return with_cone(problem, [&](const auto& own, Reader& /*reader*/) {
    const Status status = detail::check_cone(own.cone);
    const Shape seen = field_of_view(own.cone);
    for (std::size_t axis = 0; status && axis < max_rank; ++axis) shape[axis] = seen[axis];
    return status;
  });
}

size_t mlbpgd_cone_bytes(const mlbpgd_cone* problem, const mlbpgd_options* options) {
  return bytes_for(options, cone_converter(problem));
}

mlbpgd_status mlbpgd_cone_plan(const mlbpgd_cone* problem, const mlbpgd_options* options,
                               void* workspace, size_t bytes, mlbpgd_solver** solver) {
  return plan_for(options, {workspace, bytes}, solver, cone_converter(problem));
}

mlbpgd_status mlbpgd_cone_axis(const mlbpgd_cone* problem, const mlbpgd_array* projections,
                               double* center, double* tilt) {
  if (center == nullptr || tilt == nullptr)
    return to_c({Error::invalid_argument, "the center's or the tilt's address is null"});
  return with_cone(problem, [&](const auto& own, Reader& reader) {
    return write_axis(own, reader, projections, *center, *tilt);
  });
}

mlbpgd_status mlbpgd_cone_project(const mlbpgd_cone* problem, const mlbpgd_options* options,
                                  int adjoint, const mlbpgd_array* input,
                                  const mlbpgd_array* output) {
  return with_cone(problem, [&](const auto& own, Reader& reader) {
    return write_projection(own, reader, options, adjoint != 0, input, output);
  });
}
