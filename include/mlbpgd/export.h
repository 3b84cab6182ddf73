/* Marks what the shared libraries export; every other symbol is hidden. */
#pragma once

#if defined(__GNUC__)
#define MLBPGD_API __attribute__((visibility("default")))
#else
#define MLBPGD_API
#endif
