// libhdf5's identifiers and errors, as C++ has them.
#pragma once

#include <hdf5.h>

#include <array>
#include <cstdio>
#include <utility>

#include "io/refusal.hpp"

namespace mlbpgd::io::hdf5 {

/// The innermost cause of the last call's failure.
inline std::string last_error() {
  std::array<char, 200> cause{};
  const auto innermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0) std::snprintf(static_cast<char*>(text), sizeof cause, "%s", error->desc);
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, cause.data());
  return cause.data();
}

/// Refuses if a call of libhdf5 failed.
template <class Result>
Result checked(Result result) {
  if (result < 0) refuse("cannot be read as HDF5: ", last_error());
  return result;
}

/// Shares an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(const Handle& other) : id_(other.id_) { H5Iinc_ref(id_); }
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

}  // namespace mlbpgd::io::hdf5
