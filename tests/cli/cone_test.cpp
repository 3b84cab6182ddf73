// The rest of the program's cone beam is tested beside Python's, in python/test_cone.py.
#include <boost/test/unit_test.hpp>
#include <csignal>

#include "cli/program.hpp"
#include "support/arrays.hpp"

using namespace mlbpgd::testing;

BOOST_FIXTURE_TEST_CASE(a_killed_cone_beam_job_resumes_at_its_next_part, Program) {
  save("tall.npy", {4, 1100, 8}, uniform<double>({4, 1100, 8}, 1).values);
  const std::string job = "reconstruct tall.npy --cone 2000,0 --arc 360 --iterations 1 --threads 1";
  succeed(job + " -o whole.npy");
  interrupt_midway(job + " -o out.npy", "out.npy.resume", "\npart ", SIGKILL);
  succeed(job + " -o out.npy --resume --report report.json");
  BOOST_TEST(number("report.json", "/resumed_parts") >= 1);
  BOOST_TEST((load("out.npy").values == load("whole.npy").values));
}
