// What a firmware and its board ask of each other. board.cpp is the microcontroller, and host.cpp
// stands in for it on a PC.
#pragma once

#include <cstddef>
#include <mlbpgd/mlbpgd.hpp>

namespace firmware {

/// Called only on the host.
std::size_t workspace_bytes();
mlbpgd::Status run(mlbpgd::Workspace workspace);

/// The host would otherwise count the scratch of its own threads.
inline mlbpgd::Options default_options() {
  mlbpgd::Options options;
  options.threads = 1;
  return options;
}

inline mlbpgd::Status write_failure() {
  return {mlbpgd::Error::callback_failed, "cannot write output.raw"};
}

}  // namespace firmware

namespace board {

void print(const char* text);
void print(std::size_t number);
/// Prints the instructions and the deepest stack since the last call.
void print_cost(const char* of_what);

/// In place of a sensor and a display: the files input.raw and output.raw. The offset is in bytes.
/// False past the end of the input.
bool read(std::size_t offset, void* data, std::size_t bytes);
bool write(std::size_t offset, const void* data, std::size_t bytes);

}  // namespace board
