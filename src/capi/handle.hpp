// A C handle is the address of a plan, plus 1 in double precision: it needs no memory of its own.
#pragma once

#include <cstdint>
#include <utility>

#include "capi/convert.hpp"
#include "core/solver_access.hpp"

namespace mlbpgd::capi {

template <class T>
inline constexpr int tag = type_code<T> == MLBPGD_DOUBLE ? 1 : 0;

template <class T>
mlbpgd_solver* to_handle(Solver<T>&& solver) {
  char* plan = reinterpret_cast<char*>(detail::SolverAccess::detach(solver));
  return reinterpret_cast<mlbpgd_solver*>(plan + tag<T>);
}

/// Returns use(plan), for a handle that is not null.
template <class Use>
auto with_plan(const mlbpgd_solver* handle, Use use) {
  char* address = reinterpret_cast<char*>(const_cast<mlbpgd_solver*>(handle));
#ifndef MLBPGD_FLOAT_ONLY
  if (reinterpret_cast<std::uintptr_t>(handle) % 2 == tag<double>) {
    return use(*reinterpret_cast<detail::Plan<double>*>(address - tag<double>));
  }
#endif
  return use(*reinterpret_cast<detail::Plan<float>*>(address));
}

/// Calls use(float{}) or use(double{}), or refuses the type of the array called `name`.
template <class Use>
void with_type(Reader& reader, const char* name, int type, Use use) {
  if (type == MLBPGD_FLOAT) return use(float{});
#ifdef MLBPGD_FLOAT_ONLY
  reader.refuse("the %s's type is %s; this build has only float", name, type_name(type));
#else
  if (type == MLBPGD_DOUBLE) return use(double{});
  reader.refuse("the %s's type is %s; float or double expected", name, type_name(type));
#endif
}

// The two calls of every problem. `convert(reader, use)` hands the C++ problem to `use`.

template <class Convert>
std::size_t bytes_for(const mlbpgd_options* c_options, Convert convert) {
  Reader reader;
  const Options options = reader.options(c_options);
  std::size_t bytes = 0;
  convert(reader, [&](const auto& problem) {
    if (reader.status()) bytes = workspace_bytes(problem, options);
  });
  return bytes;
}

template <class Convert>
mlbpgd_status plan_for(const mlbpgd_options* c_options, Workspace workspace, mlbpgd_solver** handle,
                       Convert convert) {
  if (handle == nullptr) return to_c({Error::invalid_argument, "the solver's address is null"});
  *handle = nullptr;
  Reader reader;
  const Options options = reader.options(c_options);
  Status planned;
  convert(reader, [&](const auto& problem) {
    if (!reader.status()) return;
    auto solver = plan(problem, options, workspace);
    planned = solver.status();
    if (solver) *handle = to_handle(std::move(*solver));
  });
  return to_c(reader.status() ? planned : reader.status());
}

}  // namespace mlbpgd::capi
