#include "python/native/native.h"

int mlbpgd_py_forward_progress(void* user, const mlbpgd_progress* progress) {
  return reinterpret_cast<int (*)(const mlbpgd_progress*)>(user)(progress);
}

int mlbpgd_py_forward_denoising(void* user, const mlbpgd_denoising* task) {
  return reinterpret_cast<int (*)(const mlbpgd_denoising*)>(user)(task);
}
