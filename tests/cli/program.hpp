// Runs the mlbpgd program as a user would, in a folder of its own.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::testing {

struct Outcome {
  /// The exit code, or minus the signal that ended the process.
  int code = 0;
  std::string out;
  std::string err;

  bool said(const std::string& text) const { return err.find(text) != std::string::npos; }
};

/// A Boost.Test fixture. File names are relative to a fresh folder, which is removed afterwards.
class Program {
 public:
  Program();
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;
  ~Program();

  /// `arguments` are words for sh, and `before` commands for it, such as "ulimit -v 300000;".
  Outcome run(const std::string& arguments, const std::string& before = "") const;
  /// run(), which must exit with 0.
  Outcome succeed(const std::string& arguments) const;
  /// run(), which must exit with `code` and say every one of `words`.
  void refuse(const std::string& arguments, int code, const std::vector<std::string>& words) const;
  /// Sends the signal once the program has said `cue`, with a terminal as its stderr.
  Outcome interrupt(const std::string& arguments, const std::string& cue, int signal) const;
  /// Sends it once the file `record` holds `cue`. Until then the program is held up at each write,
  /// so that it records a part early in its work however fast the machine is. It stands still
  /// during `meanwhile`, and a signal of 0 then lets it go on.
  Outcome interrupt_midway(const std::string& arguments, const std::string& record,
                           const std::string& cue, int signal,
                           const std::function<void()>& meanwhile = {}) const;

  std::string path(const std::string& name) const { return folder_ + "/" + name; }
  /// The names in the folder, sorted.
  std::vector<std::string> files() const;

  /// Doubles to NPY and FITS, and to TIFF too.
  void save(const std::string& name, const io::Extents& shape, const std::vector<double>& values,
            const std::string& axes = "") const;
  io::Image<double> load(const std::string& name) const;
  void save_text(const std::string& name, const std::string& text) const;
  std::string load_text(const std::string& name) const;

  /// From a JSON file, at a pointer such as "/objective" or "/parts/0/work".
  double number(const std::string& name, const std::string& pointer) const;
  std::vector<double> numbers(const std::string& name, const std::string& pointer) const;
  std::string word(const std::string& name, const std::string& pointer) const;

 private:
  pid_t start(const std::string& arguments, const std::string& before,
              const std::string& errors) const;
  Outcome wait_for(pid_t process) const;

  std::string root_;
  std::string folder_;
};

}  // namespace mlbpgd::testing
