// Plans and solves a deconvolution in one call.
#pragma once

#include <boost/test/unit_test.hpp>
#include <string>
#include <vector>

#include "support/scenes.hpp"

namespace mlbpgd::testing {

template <class T>
struct Restored {
  Array<T> image;
  Summary summary;
  std::vector<double> objectives;
  std::string warning;
};

template <class T>
Restored<T> restore(const Deconvolution<T>& problem, const Array<T>& data,
                    const Options& options = {}) {
  auto solver = plan(problem, options);
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  Restored<T> result{Array<T>(data.shape, -1), {}, {}, solver->warning()};
  result.summary = solver->solve(data.view(), result.image.view(), [&](const Progress<T>& now) {
    if (now.iteration > 0) result.objectives.push_back(now.objective);
    return true;
  });
  BOOST_REQUIRE_MESSAGE(result.summary, result.summary.message());
  const auto valid = [](T value) { return value >= 0 && std::isfinite(value); };
  BOOST_REQUIRE(std::all_of(result.image.values.begin(), result.image.values.end(), valid));
  return result;
}

template <class T>
Restored<T> restore(const Array<T>& data, const Array<T>& psf, const Options& options = {}) {
  return restore(Deconvolution<T>{data.shape, psf.view()}, data, options);
}

inline Options fixed(double smoothing, int iterations, Options options = {}) {
  options.smoothing = smoothing;
  options.iterations = iterations;
  options.tolerance = 0;
  return options;
}

inline boost::test_tools::predicate_result mentions(const std::string& message,
                                                    const std::string& words) {
  boost::test_tools::predicate_result result(message.find(words) != std::string::npos);
  result.message() << '"' << message << "\" lacks \"" << words << '"';
  return result;
}

}  // namespace mlbpgd::testing
