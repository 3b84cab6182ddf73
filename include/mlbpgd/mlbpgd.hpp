// The whole imaging library.
#pragma once

#include "mlbpgd/deconvolution.hpp"
#include "mlbpgd/projector.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/tomography.hpp"
