// QEMU's mps2-an500. The console and the files are the debugger's, through semihosting.
#include <array>
#include <cstdint>
#include <cstring>
#include <initializer_list>

#include "firmware.hpp"

// What host.cpp prints. Without it, plan() says how many bytes it needs.
#ifndef WORKSPACE_BYTES
#define WORKSPACE_BYTES 1
#endif

struct Timer {
  std::uint32_t control;
  std::uint32_t value;
  std::uint32_t reload;
};

// From startup.S and the linker script.
extern "C" {
std::intptr_t semihost(int operation, const void* arguments);
/// Paints the unused stack, and returns the bytes that had lost their paint.
std::size_t repaint_stack();
extern volatile Timer timer;
}

namespace {

enum Operation { open = 1, write_text = 4, write_file, read_file, seek = 10, exit_with = 32 };
enum Mode { reading = 1, writing = 5 };

std::byte workspace[WORKSPACE_BYTES];

std::uintptr_t address(const void* data) { return reinterpret_cast<std::uintptr_t>(data); }

std::uintptr_t call(Operation operation, std::initializer_list<std::uintptr_t> arguments) {
  return static_cast<std::uintptr_t>(semihost(operation, arguments.begin()));
}

struct File {
  const char* name;
  Mode mode;
  std::uintptr_t handle = 0;

  bool move(std::size_t offset, const void* data, std::size_t bytes) {
    if (handle == 0) handle = call(open, {address(name), mode, std::strlen(name)});
    return call(seek, {handle, offset}) == 0 &&
           call(mode == reading ? read_file : write_file, {handle, address(data), bytes}) == 0;
  }
};
File input{"input.raw", reading};
File output{"output.raw", writing};

void restart_timer() { timer.reload = timer.value = UINT32_MAX; }

void finish(const char* error) {
  if (error != nullptr) {
    for (const char* part : {"error: ", error, "\n"}) board::print(part);
  }
  constexpr std::uintptr_t application_exit = 0x20026;
  call(exit_with, {application_exit, error != nullptr ? 1U : 0U});
}

}  // namespace

void board::print(const char* text) { semihost(write_text, text); }

void board::print(std::size_t number) {
  if (number >= 10) print(number / 10);
  const std::array<char, 2> digit{static_cast<char>('0' + number % 10)};
  print(digit.data());
}

void board::print_cost(const char* of_what) {
  // The timer counts down at 25 MHz, and under `-icount shift=0` an instruction takes 1 ns.
  constexpr std::uint32_t ticks_for_a_thousand = 25;
  const std::size_t thousands = (UINT32_MAX - timer.value) / ticks_for_a_thousand;
  const std::size_t stack = repaint_stack();
  print(of_what);
  print(": ");
  print(thousands);
  print(" thousand instructions, ");
  print(stack);
  print(" bytes of stack\n");
  restart_timer();
}

bool board::read(std::size_t offset, void* data, std::size_t bytes) {
  return input.move(offset, data, bytes);
}

bool board::write(std::size_t offset, const void* data, std::size_t bytes) {
  return output.move(offset, data, bytes);
}

extern "C" void on_fault() { finish("the processor took a fault"); }

extern "C" void on_start() {
  restart_timer();
  timer.control = 1;
  const mlbpgd::Status status = firmware::run({workspace, sizeof workspace});
  finish(status ? nullptr : status.message());
}
