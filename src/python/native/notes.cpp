#include "python/native/notes.hpp"

#include "job/findings.hpp"
#include "job/frame_axes.hpp"
#include "python/native/native.h"

using namespace mlbpgd::job;

const char* mlbpgd::job::as_text(const std::function<Notes()>& take_notes) {
  thread_local std::string text;
  try {
    const Notes notes = take_notes();
    text.clear();
    for (const auto& [key, number] : notes.numbers)
      text += format("number %s %.17g\n", key.c_str(), number);
    for (const auto& [key, list] : notes.lists) {
      text += "list " + key;
      for (const double number : list) text += format(" %.17g", number);
      text += '\n';
    }
    for (const std::string& warning : notes.warnings) text += "warning " + warning + '\n';
  } catch (const std::exception& error) {
    text = std::string("error ") + error.what();
  }
  return text.c_str();
}

const char* mlbpgd_py_findings(const mlbpgd_summary* solves, size_t count, int of_images) {
  return as_text([&] {
    return (of_images != 0 ? image_findings : findings)({solves, solves + count});
  });
}

const char* mlbpgd_py_left_as_measured(size_t frame, size_t frames, const char* cause) {
  return as_text([&] { return Notes{{}, {}, {left_as_measured(frame, frames, cause)}}; });
}

const char* mlbpgd_py_frame_axes(const size_t* shape, size_t rank, const char* letters,
                                 const size_t* psf_shape, size_t psf_rank) {
  return as_text([&] {
    Notes notes;
    NamedShape image{{shape, shape + rank}, letters == nullptr ? std::string(rank, 'Q') : letters};
    const NamedShape psf{{psf_shape, psf_shape + psf_rank}, std::string(psf_rank, 'Q')};
    if (letters == nullptr && !(psf_rank == 2 && guess_colour(image, notes)))
      guess_film(image, psf, notes);
    const FrameAxes axes(image, psf, "axes=");
    notes.lists["frame"].assign(axes.frame.begin(), axes.frame.end());
    notes.lists["kernel"].assign(axes.kernel.begin(), axes.kernel.end());
    notes.lists["channels"].assign(axes.channels.begin(), axes.channels.end());
    return notes;
  });
}
