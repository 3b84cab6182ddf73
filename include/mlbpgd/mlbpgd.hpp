// The whole imaging library.
#pragma once

#include "mlbpgd/deconvolution.hpp"
