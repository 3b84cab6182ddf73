// printf without the C library, whose own needs a heap on a microcontroller.
#pragma once

#include <cstdarg>
#include <cstddef>

/// Has the compiler check a format. To MinGW's GCC, `printf` means Microsoft's, without %zu.
#if defined(__clang__)
#define MLBPGD_FORMAT(position) gnu::format(printf, position, position + 1)
#else
#define MLBPGD_FORMAT(position) gnu::format(gnu_printf, position, position + 1)
#endif

namespace mlbpgd::detail {

/// Adds to the string in `text`, and drops what `room` bytes cannot hold. It knows %s, %c, %d, %u,
/// %e, %f and %g, with a width, a precision, the flags - and +, and the sizes l, ll, t and z.
/// Digits past the fifteenth are zeros.
[[MLBPGD_FORMAT(3)]] void append(char* text, std::size_t room, const char* format, ...);
void append_list(char* text, std::size_t room, const char* format, std::va_list arguments);

}  // namespace mlbpgd::detail
