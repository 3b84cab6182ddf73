// Hands a job's notes, or its refusal, to Python as text; _report.py's notes_of() reads it.
#pragma once

#include <functional>

#include "job/notes.hpp"

namespace mlbpgd::job {

/// Valid until the thread's next call.
const char* as_text(const std::function<Notes()>& take_notes);

}  // namespace mlbpgd::job
