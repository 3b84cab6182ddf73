// Code inside the file layer states a cause; its entry points add the file's name.
#pragma once

#include <cerrno>
#include <cstring>
#include <new>
#include <stdexcept>
#include <string>

#include "io/image.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::runtime_error(concat(parts...));
}

/// After a system call that failed.
[[noreturn]] inline void refuse_with_errno(const char* action) {
  refuse(action, ": ", std::strerror(errno));
}

/// Runs `work`, and turns what it throws into a FileError about `path`.
template <class Work>
auto naming(const std::string& path, const Work& work) {
  try {
    return work();
  } catch (const FileError&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw FileError(path + ": not enough memory for its values");
  } catch (const std::runtime_error& error) {
    throw FileError(path + ": " + error.what());
  }
}

}  // namespace mlbpgd::io
