#include "cli/cone_project.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "cli/cone_input.hpp"
#include "cli/console.hpp"
#include "cli/job_output.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::cli {
namespace {

Shape rays_in(const ConeScan& cone) {
  return {cone.scan.angles.size(), cone.rows, cone.scan.detectors};
}

/// read(values) fills the input, and returns a view of it.
template <class T, class Read>
int apply_cone(const ConeProjection<T>& problem, bool adjoint, Read read, Session& session) {
  const Shape shape = adjoint ? problem.shape : rays_in(problem.cone);
  const std::size_t bytes = workspace_bytes(problem, session.flags().options);
  // Sizes that no plan takes get the plan's own message.
  if (bytes > 0) {
    io::naming(session.report().output, [&] {
      io::check_fits_in_memory({problem.shape.size() + rays_in(problem.cone).size()}, sizeof(T));
    });
  }
  Result<Projector<T>> projector = plan(problem, session.flags().options);
  if (!projector) throw InputError(projector.message());
  session.warn(projector->warning());
  session.report().levels.workspace_bytes = bytes;
  JobOutput<T> output({{shape[0], shape[1], shape[2]}, {}, {}}, 1, false, session);

  std::vector<T> values((adjoint ? rays_in(problem.cone) : problem.shape).size());
  const View<const T> input = read(values.data());
  std::size_t non_finite = 0;
  for (T& value : values) {
    if (std::isfinite(value)) continue;
    value = 0;
    ++non_finite;
  }
  std::vector<T> results(shape.size());
  const View<T> result(results.data(), shape);
  const auto began = std::chrono::steady_clock::now();
  Summary summary;
  summary.status = adjoint ? projector->adjoint(input, result) : projector->forward(input, result);
  summary.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  summary.work = 0.5;
  session.add(summary);
  output.put_slice(0, result);
  output.end_part({summary});
  session.tell(job::taken_as_zero(non_finite));
  output.close();
  return session.finish();
}

template <class T>
int project_cone_back(const ConeProjectRequest& request, Session& session) {
  ConeInput<T> input(request.files, request.geometry, "", session);
  const Shape rays = rays_in(input.cone);
  const std::vector<int>& stated = request.detectors;
  if (request.views.value_or(rays[0]) != rays[0] ||
      (!stated.empty() && static_cast<std::size_t>(stated.back()) != rays[2]) ||
      (stated.size() > 1 && static_cast<std::size_t>(stated[0]) != rays[1])) {
    throw InputError(
        format("the input has %zu views of %zu,%zu detectors, which --views or "
               "--detectors contradicts",
               rays[0], rays[1], rays[2]));
  }
  const auto read = [&](T* values) {
    const std::size_t page = rays[0] * rays[2];
    for (std::size_t row = 0; row < rays[1]; ++row) {
      input({0, row, 0}, {values + row * page, {rays[0], 1, rays[2]}});
      input.errors.require({});
    }
    return View<T>(values, rays,
                   {static_cast<std::ptrdiff_t>(rays[2]), static_cast<std::ptrdiff_t>(page), 1});
  };
  return apply_cone<T>({volume_shape(request.geometry, input.cone), input.cone}, true, read,
                       session);
}

template <class T>
int project_cone_forward(const ConeProjectRequest& request, Session& session) {
  const ScanFlags& geometry = request.geometry;
  if (geometry.find_center) throw UsageError("--center auto needs projections; give an index");
  if (geometry.arc && !request.views) throw UsageError("--arc needs --views");
  std::vector<std::string> warnings;
  std::vector<double> angles = geometry.listed_angles(warnings);
  session.warn(warnings);
  if (geometry.arc) angles = geometry.arc_angles(*request.views);
  if (request.views.value_or(angles.size()) != angles.size())
    throw InputError(
        format("--views is %zu, but there are %zu angles", *request.views, angles.size()));

  Stack slices = open_images("volume", request.files.data, {}, {});
  const Shape shape{slices.slices(), slices.table_shape()[0], slices.table_shape()[1]};
  const FanBeam fan = geometry.fan.value();
  const auto spanning = [&](std::size_t side) {
    const double shadow = static_cast<double>(side) * geometry.pixel_size *
                          (1 + fan.origin_detector / fan.source_origin) / geometry.detector_spacing;
    return static_cast<std::size_t>(std::clamp(std::round(shadow), 1.0, 1e9));
  };
  const std::vector<int>& stated = request.detectors;
  const std::size_t detectors = stated.empty() ? spanning(std::max(shape[1], shape[2]))
                                               : static_cast<std::size_t>(stated.back());
  const ConeScan cone =
      cone_of(geometry, geometry.scan(angles, detectors),
              stated.size() > 1 ? static_cast<std::size_t>(stated[0]) : spanning(shape[0]));
  if (const Shape size = volume_shape(geometry, cone);
      !geometry.size.empty() && (size[1] != shape[1] || size[2] != shape[2] ||
                                 (geometry.size.size() == max_rank && size[0] != shape[0]))) {
    throw InputError(format("the volume is %zux%zux%zu, which --size contradicts", shape[0],
                            shape[1], shape[2]));
  }
  const auto read = [&](T* values) {
    std::vector<T> page;
    for (std::size_t slice = 0; slice < shape[0]; ++slice) {
      slices.read(slice, page);
      std::copy(page.begin(), page.end(), values + slice * page.size());
    }
    return View<T>(values, shape);
  };
  return apply_cone<T>({shape, cone}, false, read, session);
}

}  // namespace

int project_cone(const ConeProjectRequest& request, Session& session) {
  return with_precision(session.flags(), [&](auto zero) {
    using T = decltype(zero);
    return request.adjoint ? project_cone_back<T>(request, session)
                           : project_cone_forward<T>(request, session);
  });
}

}  // namespace mlbpgd::cli
