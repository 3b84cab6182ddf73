// Runs a firmware on a PC, or with --bytes prints the size of its workspace.
#include <cstdio>
#include <fstream>
#include <string_view>
#include <vector>

#include "firmware.hpp"

void board::print(const char* text) { std::fputs(text, stdout); }
void board::print(std::size_t number) { std::printf("%zu", number); }
void board::print_cost(const char* /*of_what*/) {}

bool board::read(std::size_t offset, void* data, std::size_t bytes) {
  static std::ifstream file("input.raw", std::ios::binary);
  file.seekg(static_cast<std::streamoff>(offset));
  return file.read(static_cast<char*>(data), static_cast<std::streamsize>(bytes)).good();
}

bool board::write(std::size_t offset, const void* data, std::size_t bytes) {
  static std::ofstream file("output.raw", std::ios::binary);
  file.seekp(static_cast<std::streamoff>(offset));
  return file.write(static_cast<const char*>(data), static_cast<std::streamsize>(bytes)).good();
}

int main(int count, char** arguments) {
  const std::size_t bytes = firmware::workspace_bytes();
  if (count == 2 && std::string_view(arguments[1]) == "--bytes") {
    std::printf("%zu\n", bytes);
    return 0;
  }
  std::vector<char> workspace(bytes);
  const mlbpgd::Status status = firmware::run({workspace.data(), bytes});
  if (!status) std::printf("error: %s\n", status.message());
  return status ? 0 : 1;
}
