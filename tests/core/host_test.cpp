// A host program may fork, and may use FFTW with threads of its own.
#ifdef MLBPGD_FFTW_THREADS
#include <fftw3.h>
#endif
#include <sys/wait.h>
#include <unistd.h>

#include <optional>

#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

struct Job {
  Array<float> psf = uniform<float>({21, 21}, 1);
  Array<float> counts = uniform<float>({200, 200}, 2, 90, 110);
  Array<float> image{counts.shape};
  Deconvolution<float> problem{counts.shape, psf.view()};
  Options options = fixed(0, 2);
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(host, Job)

BOOST_AUTO_TEST_CASE(a_forked_child_solves_with_a_threaded_solver_and_frees_it) {
  options.threads = 3;
  std::optional solver = plan(problem, options);
  (*solver)->solve(counts.view(), image.view());
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    Array<float> again(counts.shape);
    (*solver)->solve(counts.view(), again.view());
    solver.reset();
    _exit(again.values == image.values ? 0 : 1);
  }
  int status = -1;
  BOOST_REQUIRE(waitpid(child, &status, 0) == child);
  BOOST_TEST(status == 0);
}

#ifdef MLBPGD_FFTW_THREADS
BOOST_AUTO_TEST_CASE(its_fftw_threads_stay_out_of_our_plans_and_are_left_as_they_were) {
  BOOST_REQUIRE(fftwf_init_threads() != 0);
  static int parallel_loops = 0;
  fftwf_threads_set_callback(
      [](void* (*work)(char*), char* jobs, std::size_t size, int count, void* /*data*/) {
        ++parallel_loops;
        for (int i = 0; i < count; ++i) work(jobs + size * static_cast<std::size_t>(i));
      },
      nullptr);
  fftwf_plan_with_nthreads(2);
  options.threads = 1;
  restore(problem, counts, options);
  BOOST_TEST(parallel_loops == 0);
  BOOST_TEST(fftwf_planner_nthreads() == 2);
}
#endif

BOOST_AUTO_TEST_SUITE_END()
