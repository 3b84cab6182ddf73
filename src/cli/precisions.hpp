// The floating-point types that this build's library has.
#pragma once

#ifdef MLBPGD_FLOAT_ONLY
#define MLBPGD_CLI_PRECISIONS(INSTANTIATE) INSTANTIATE(float)
#else
#define MLBPGD_CLI_PRECISIONS(INSTANTIATE) INSTANTIATE(float) INSTANTIATE(double)
#endif
