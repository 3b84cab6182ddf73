// The floating-point types that this build compiles.
//
// Unguarded, so that in a batch of files each one can define its own INSTANTIATE.
#undef INSTANTIATE

#ifdef MLBPGD_FLOAT_ONLY
#define MLBPGD_FOR_EACH_PRECISION(INSTANTIATE) INSTANTIATE(float)
#define MLBPGD_INSTANTIATE_CLASS(Name) template class Name<float>;
#else
#define MLBPGD_FOR_EACH_PRECISION(INSTANTIATE) INSTANTIATE(float) INSTANTIATE(double)
#define MLBPGD_INSTANTIATE_CLASS(Name) \
  template class Name<float>;          \
  template class Name<double>;
#endif
