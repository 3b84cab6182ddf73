/* Marks what the shared libraries export; every other symbol is hidden. */
#pragma once

#if defined(_WIN32) && defined(MLBPGD_BUILDING)
#define MLBPGD_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define MLBPGD_API __attribute__((visibility("default")))
#else
#define MLBPGD_API
#endif
