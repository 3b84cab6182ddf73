// The floating-point types that this build's library has.
//
// Unguarded, so that in a batch of files each one can define its own INSTANTIATE.
#undef INSTANTIATE

#ifdef MLBPGD_FLOAT_ONLY
#define MLBPGD_CLI_PRECISIONS(INSTANTIATE) INSTANTIATE(float)
#else
#define MLBPGD_CLI_PRECISIONS(INSTANTIATE) INSTANTIATE(float) INSTANTIATE(double)
#endif
