#include "python/native/cone.h"

#include "capi/cone.hpp"
#include "tomography/cone/cone_plan.hpp"

void mlbpgd_py_cone_rows(const mlbpgd_cone* problem, size_t* rows) {
  mlbpgd::capi::Reader reader;
  const mlbpgd::detail::ConeExtent extent(
      mlbpgd::capi::cone_tomography_of<float>(*problem, reader));
  rows[0] = extent.read.begin();
  rows[1] = extent.read.begin() + extent.read.size();
}
