// The program's commands, each in a file of its name.
#pragma once

#include "cli/command.hpp"

namespace mlbpgd::cli {

Command deconvolve_command();
Command reconstruct_command();
Command project_command();
Command psf_command();

}  // namespace mlbpgd::cli
