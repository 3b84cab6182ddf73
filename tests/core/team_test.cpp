#include "core/team.hpp"

#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <vector>

#include "support/allocations.hpp"

using namespace mlbpgd::detail;
using mlbpgd::testing::allocations_in;

BOOST_AUTO_TEST_SUITE(team)

BOOST_AUTO_TEST_CASE(the_allocation_counter_sees_the_heap) {
  std::vector<int> numbers;
  BOOST_TEST(allocations_in([&] { numbers.resize(100); }) == 1U);
  BOOST_TEST(numbers.size() == 100U);
}

BOOST_AUTO_TEST_CASE(runs_every_task_once_without_allocating) {
  for (const int threads : {1, 2, 5}) {
    std::vector<char> memory(4096);
    Arena arena(memory.data());
    Team team(threads, 0, arena);
    BOOST_REQUIRE(team.start());
    std::vector<int> visits(37);
    const auto allocations = allocations_in([&] {
      for (int round = 0; round < 500; ++round) {
        team.run(visits.size(), [&](std::size_t task, std::size_t worker) {
          visits[task] += worker < team.size() ? 1 : 0;
        });
      }
    });
    BOOST_TEST(allocations == 0U);
    BOOST_TEST(std::count(visits.begin(), visits.end(), 500) == 37);
  }
}

BOOST_AUTO_TEST_SUITE_END()
