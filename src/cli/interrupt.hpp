// Turns Ctrl-C, a scheduler's SIGTERM and a closed terminal into a request to stop and save.
#pragma once

namespace mlbpgd::cli {

/// From now on each of them ends the process, with 128 and its number as the exit code.
void catch_interrupts();

/// While there is work to save, the first signal is only noted. One that comes a second or more
/// later ends the process.
void defer_interrupts(bool defer);

/// The signal that was noted, or 0.
int interrupting_signal();
double seconds_since_interrupt();

}  // namespace mlbpgd::cli
