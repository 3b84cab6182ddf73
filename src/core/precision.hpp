// The floating-point types that this build compiles.
#pragma once

#ifdef MLBPGD_FLOAT_ONLY
#define MLBPGD_FOR_EACH_PRECISION(INSTANTIATE) INSTANTIATE(float)
#define MLBPGD_INSTANTIATE_CLASS(Name) template class Name<float>;
#else
#define MLBPGD_FOR_EACH_PRECISION(INSTANTIATE) INSTANTIATE(float) INSTANTIATE(double)
#define MLBPGD_INSTANTIATE_CLASS(Name) \
  template class Name<float>;          \
  template class Name<double>;
#endif
