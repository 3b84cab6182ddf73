#include "cli/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <cstdio>

namespace mlbpgd::cli {
namespace {

bool bar_is_visible = false;

void print_line(const char* kind, const std::string& text) {
  erase_progress();
  std::fprintf(stderr, "mlbpgd: %s%s\n", kind, printable(text).c_str());
}

// The bytes of the character at `start`; 0 if it is malformed, or forbidden in XML or a terminal.
std::size_t printable_length(const std::string& text, std::size_t start) {
  const auto lead = static_cast<unsigned char>(text[start]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7F ? 1 : 0;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  std::uint32_t code = lead & (0x7FU >> length);
  for (std::size_t i = start + 1; i < start + length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);  // The final '\0' ends a short one.
    if ((next & 0xC0U) != 0x80U) return 0;
    code = code << 6U | (next & 0x3FU);
  }
  constexpr std::array<std::uint32_t, 3> least{0xA0, 0x800, 0x10000};
  const bool reserved = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
  return code >= least[length - 2] && code <= 0x10FFFF && !reserved ? length : 0;
}

int terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

std::string printable(const std::string& text) {
  std::string out = text;
  for (std::size_t i = 0; i < text.size();) {
    const std::size_t length = printable_length(text, i);
    if (length == 0) out[i] = '?';
    i += std::max<std::size_t>(length, 1);
  }
  return out;
}

void print_note(const std::string& text) { print_line("", text); }
void print_warning(const std::string& text) { print_line("warning: ", text); }
void print_error(const std::string& text) { print_line("error: ", text); }

void show_progress(double fraction, const char* label) {
  using Clock = std::chrono::steady_clock;
  static const bool is_terminal = isatty(STDERR_FILENO) != 0;
  static Clock::time_point next_drawing;
  if (!is_terminal || Clock::now() < next_drawing) return;
  next_drawing = Clock::now() + std::chrono::milliseconds(100);

  constexpr int width = 20;
  const int filled = static_cast<int>(std::clamp(fraction, 0.0, 1.0) * width);
  // A line that wraps cannot be redrawn.
  const int room = std::max(terminal_columns() - width - 4, 0);
  std::fprintf(stderr, "\r[%-*.*s] %.*s\033[K", width, filled, "####################", room, label);
  bar_is_visible = true;
}

void erase_progress() {
  if (bar_is_visible) std::fputs("\r\033[K", stderr);
  bar_is_visible = false;
}

}  // namespace mlbpgd::cli
