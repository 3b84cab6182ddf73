// Several slices in one solve, with the penalty across them.
#include "tomography/beamline.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using namespace mlbpgd::testing::beamline;

namespace {

constexpr std::size_t depth = 5;

struct Stacked : Beamline {
  Stacked() { photons = 1000; }

  /// Pores that shrink from slice to slice, or else other pores in each.
  void scan(bool related) {
    for (unsigned slice = 0; slice < depth; ++slice) {
      object = Discs::stone(radius, 40, density, related ? 1 : 1 + slice);
      for (std::size_t i = 1; i < object.discs.size(); ++i)
        object.discs[i].radius *= 1 - 0.05 * slice;
      const Values own = measure();
      rays.insert(rays.end(), own.begin(), own.end());
      objects.push_back(object);
      apart += error(solve(own)) / depth;
    }
  }

  Slice solve_slab() const {
    Tomography<float> slab = problem;
    slab.shape = {depth, side, side};
    auto solver = plan(slab, options);
    BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
    Slice all{Values(slab.shape.size()), {}, {}};
    BOOST_TEST(allocations_in([&] {
                 all.summary = solver->solve({rays.data(), {depth, angles.size(), side}},
                                             {all.image.data(), slab.shape});
               }) == 0U);
    BOOST_TEST_REQUIRE(static_cast<bool>(all.summary), all.summary.message());
    return all;
  }

  double mean_error(const Slice& all) const {
    double sum = 0;
    for (std::size_t slice = 0; slice < depth; ++slice) {
      const float* first = &all.image[slice * side * side];
      sum += objects[slice].error(Values(first, first + side * side), radius + 4) / density;
    }
    return sum / depth;
  }

  Values rays;
  std::vector<Discs> objects;
  double apart = 0;
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(slabs, Stacked)

BOOST_AUTO_TEST_CASE(slices_of_one_object_gain_from_each_other_on_any_threads) {
  scan(true);
  options.threads = 1;
  const Slice all = solve_slab();
  BOOST_TEST(all.summary.linked_slices == depth);
  BOOST_TEST(mean_error(all) < 0.85 * apart);
  options.threads = 3;
  BOOST_TEST((solve_slab().image == all.image));
}

BOOST_AUTO_TEST_CASE(unrelated_slices_with_one_outline_are_not_linked) {
  scan(false);
  const Slice all = solve_slab();
  BOOST_TEST(all.summary.linked_slices == 0U);
  BOOST_TEST(mean_error(all) == apart, boost::test_tools::tolerance(0.03));
}

BOOST_AUTO_TEST_CASE(a_lost_slice_is_zero_and_parts_its_neighbours) {
  scan(true);
  std::fill_n(&rays[rays.size() / depth], rays.size() / depth, NAN);
  const Slice all = solve_slab();
  BOOST_TEST(all.summary.linked_slices == 3U);
  BOOST_TEST(all.summary.non_finite == rays.size() / depth);
  BOOST_TEST(std::all_of(&all.image[side * side], &all.image[2 * side * side],
                         [](float value) { return value == 0; }));
}

BOOST_AUTO_TEST_CASE(what_a_solver_cannot_do_is_refused_by_name) {
  const auto refusal = [&] { return std::string(plan(problem, options).message()); };
  problem.method = ScanMethod::filtered;
  options.levels = 2;
  BOOST_TEST(refusal().find("one level") != std::string::npos);
  problem.method = ScanMethod::multilevel;
  problem.shape = {depth, side, side};
  BOOST_TEST(refusal().find("one slice at a time") != std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()
