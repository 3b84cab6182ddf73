// Part of the design library.
#include "mlbpgd/design.hpp"

#include "capi/handle.hpp"
#include "capi/scan.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

auto converter(const mlbpgd_design* given) {
  return [given](Reader& reader, auto use) {
    const mlbpgd_design c = reader.fields("problem", given);
    if ((c.table.data == nullptr) == (c.scan == nullptr)) {
      reader.refuse("a %s needs either a table or a scan", "design");
    } else if (c.scan == nullptr) {
      use(Design(reader.view<const double>("table", &c.table)));
    } else {
      const mlbpgd_tomography scan = reader.fields("scan", c.scan, tomography_defaults());
      use(Design(shape_of(2, scan.shape), scan_of(scan, reader)));
    }
  };
}

}  // namespace

size_t mlbpgd_design_bytes(const mlbpgd_design* problem, const mlbpgd_options* options) {
  return bytes_for(options, converter(problem));
}

mlbpgd_status mlbpgd_design_plan(const mlbpgd_design* problem, const mlbpgd_options* options,
                                 void* workspace, size_t bytes, mlbpgd_solver** solver) {
  return plan_for(options, {workspace, bytes}, solver, converter(problem));
}
