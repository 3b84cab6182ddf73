// The whole imaging library.
#pragma once

#include "mlbpgd/cone.hpp"
#include "mlbpgd/convex_problem.hpp"
#include "mlbpgd/deconvolution.hpp"
#include "mlbpgd/inverse_problem.hpp"
#include "mlbpgd/projector.hpp"
#include "mlbpgd/psf.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/tomography.hpp"
