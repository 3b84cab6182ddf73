/* The C interface, for C99 and for any language that can call C. The C++ headers beside this one
 * say more about each field of the same name.
 *
 * A struct that begins with `size` may gain fields at its end in later releases. The library reads
 * and writes only `size` bytes of it and takes the defaults for the rest, so old programs keep
 * working, and a binding may declare just the first few fields. */
#ifndef MLBPGD_MLBPGD_H
#define MLBPGD_MLBPGD_H

#include "mlbpgd/c/cone.h"
#include "mlbpgd/c/deconvolution.h"
#include "mlbpgd/c/design.h"
#include "mlbpgd/c/psf.h"
#include "mlbpgd/c/solver.h"
#include "mlbpgd/c/summary.h"
#include "mlbpgd/c/tomography.h"

#endif
