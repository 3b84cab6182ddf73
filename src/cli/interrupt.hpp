// Turns Ctrl-C, and a scheduler's SIGTERM, into a request to stop and save.
#pragma once

namespace mlbpgd::cli {

/// From now on the first signal is only noted. One that comes a second or more later ends the
/// process.
void catch_interrupts();

/// The signal that was noted, or 0.
int interrupting_signal();

}  // namespace mlbpgd::cli
