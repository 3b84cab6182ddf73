#include "mlbpgd/design.hpp"

#include "capi/convert.hpp"
#include "python/native/native.h"

using namespace mlbpgd;
using namespace mlbpgd::capi;

mlbpgd_status mlbpgd_py_heaviest_views(const mlbpgd_array* weights, size_t count, size_t* views) {
  Reader reader;
  const View<const double> rays = reader.view<const double>("weights", weights);
  return to_c(reader.status() ? heaviest_views(rays, {views, {count}}) : reader.status());
}
