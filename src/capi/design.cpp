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
    const auto complete = [&](Design problem) {
      static_assert(static_cast<int>(Regression::quadratic) == MLBPGD_REGRESSION_QUADRATIC);
      problem.runs = c.runs;
      problem.kept = reader.view<const double>("table of kept runs", &c.kept);
      problem.model = reader.choice("regression model", c.model, Regression::quadratic);
      problem.categorical =
          reader.view<const std::uint8_t>("list of categorical columns", &c.categorical);
      use(problem);
    };
    if ((c.table.data == nullptr) == (c.scan == nullptr)) {
      reader.refuse("a %s needs either a table or a scan", "design");
    } else if (c.scan == nullptr) {
      complete(Design(reader.view<const double>("table", &c.table)));
    } else {
      const mlbpgd_tomography scan = reader.fields("scan", c.scan, tomography_defaults());
      complete(Design(shape_of(2, scan.shape), scan_of(scan, reader)));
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
