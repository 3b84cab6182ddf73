// The experiments of the paper's section 4. Each prints a table, and writes plots and pictures
// whose names begin with `prefix`.
#pragma once

#include <string>

#include "pictures.hpp"

namespace paper {

void deconvolution(const Picture& truth, const std::string& prefix);
void tomography(const Picture& truth, std::size_t views, const std::string& prefix);
void design(const Picture& truth, std::size_t views, std::size_t chosen, const std::string& prefix);

}  // namespace paper
