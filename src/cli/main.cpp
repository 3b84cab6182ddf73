#include "cli/commands.hpp"

int main(int argc, char** argv) {
  using namespace mlbpgd::cli;
  // An executable of its own, because OpenBLAS maps over 100 MB and starts threads as it loads.
  Command design;
  design.name = "design";
  design.summary = "Find D-optimal weights for candidates, or for a scan's angles";
  return run_program(
      {deconvolve_command(), psf_command(), reconstruct_command(), project_command(), design}, argc,
      argv);
}
