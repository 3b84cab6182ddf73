#include "python/native/scans.h"

#include <cstdio>

#include "capi/handle.hpp"
#include "capi/scan.hpp"
#include "job/scan_survey.hpp"
#include "mlbpgd/projector.hpp"
#include "python/native/notes.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

void mlbpgd_py_field_of_view(mlbpgd_tomography* problem) {
  Reader reader;
  const Shape shape = field_of_view(scan_of(*problem, reader));
  for (const std::size_t axis : {0, 1}) problem->shape[axis] = shape.rank() == 2 ? shape[axis] : 0;
}

mlbpgd_status mlbpgd_py_line_integrals(const mlbpgd_array* counts, const mlbpgd_array* flat,
                                       const size_t* views_before, const mlbpgd_array* dark,
                                       const mlbpgd_array* sinogram, size_t* unlit) {
  Reader reader;
  Status status;
  with_type(reader, "sinogram", sinogram->type, [&](auto zero) {
    using T = decltype(zero);
    const Result<std::size_t> masked = line_integrals<T>(
        reader.view<const T>("counts", counts), reader.view<const T>("flat field", flat),
        {views_before, {flat->shape[0]}}, reader.view<const T>("dark field", dark),
        reader.view<T>("sinogram", sinogram));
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

void* mlbpgd_py_begin_survey(const mlbpgd_volume* volume, const mlbpgd_tomography* problem,
                             const mlbpgd_options* options) {
  Reader reader;
  job::ScanSurvey* survey = nullptr;
  with_type(reader, "problem", problem->type, [&](auto zero) {
    survey = new job::ScanSurvey(*volume, tomography_of<decltype(zero)>(*problem, reader),
                                 reader.options(options));
  });
  return survey;
}

const char* mlbpgd_py_survey(void* state, const double* values, const mlbpgd_summary* examined,
                             mlbpgd_volume* volume) {
  return job::as_text([&] {
    auto& survey = *static_cast<job::ScanSurvey*>(state);
    const std::size_t count = survey.slices().size();
    if (values != nullptr) survey.answer(std::vector(values, values + count));
    if (examined != nullptr) survey.answer(std::vector(examined, examined + count));
    *volume = survey.volume();
    job::Notes notes;
    notes.numbers["question"] = static_cast<int>(survey.question());
    notes.lists["slices"].assign(survey.slices().begin(), survey.slices().end());
    return notes;
  });
}

void mlbpgd_py_end_survey(void* state) { delete static_cast<job::ScanSurvey*>(state); }

double mlbpgd_py_look_at(const mlbpgd_tomography* problem, const mlbpgd_array* sinogram,
                         const mlbpgd_array* next) {
  Reader reader;
  double answer = 0;
  with_type(reader, "problem", problem->type, [&](auto zero) {
    using T = decltype(zero);
    const View<const T> own = reader.view<const T>("sinogram", sinogram);
    const View<const T> other = reader.view<const T>("sinogram", next);
    answer = other.empty() ? job::matter_in(own)
                           : job::likeness_to_next(scan_of(*problem, reader), own, other);
  });
  return answer;
}

void mlbpgd_py_slab(const mlbpgd_volume* volume, size_t slice, int alone, mlbpgd_slab* slab) {
  *slab = (alone != 0 ? job::slab_of_one : job::slab_at)(*volume, slice);
}

mlbpgd_status mlbpgd_py_plan_slab(const mlbpgd_tomography* problem, const mlbpgd_options* options,
                                  const mlbpgd_volume* volume, const mlbpgd_slab* slab,
                                  mlbpgd_solver** solver) {
  Reader reader;
  Status status;
  with_type(reader, "problem", problem->type, [&](auto zero) {
    const auto slice = tomography_of<decltype(zero)>(*problem, reader);
    const Options own = reader.options(options);
    if (!reader.status()) return;
    auto planned = job::plan_slab(slice, own, *volume, *slab);
    status = planned.status();
    if (planned) *solver = to_handle(std::move(*planned));
  });
  return to_c(reader.status() ? status : reader.status());
}

void mlbpgd_py_slice_summary(const mlbpgd_solver* solver, const mlbpgd_slab* slab, size_t slice,
                             mlbpgd_summary* summary) {
  *summary = with_plan(solver,
                       [&](auto& plan) { return to_c(job::summary_of_slice(plan, *slab, slice)); });
}

const char* mlbpgd_py_takes_for_radians(const double* angles, size_t count) {
  return job::as_text([&] {
    job::Notes notes;
    job::takes_for_radians({angles, angles + count}, notes);
    return notes;
  });
}

const char* mlbpgd_py_notes_on_volume(const mlbpgd_volume* volume) {
  return job::as_text([&] { return job::notes_on(*volume); });
}

const char* mlbpgd_py_scan_findings(const mlbpgd_summary* solves, size_t count, size_t unlit,
                                    int loss) {
  return job::as_text([&] {
    return job::scan_findings({solves, solves + count}, unlit, static_cast<Loss>(loss));
  });
}

const char* mlbpgd_py_taken_as_zero(size_t non_finite) {
  return job::as_text([&] { return job::taken_as_zero(non_finite); });
}
