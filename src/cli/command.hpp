// Describes a command and its flags. Only command_line.cpp sees CLI11, which is slow to compile.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "job/notes.hpp"

namespace mlbpgd::cli {

/// A command line that makes no sense whatever the files hold: exit code 2.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Exit code 1, as for every other exception.
using job::InputError;

/// Takes a flag's text, or throws a UsageError that says what was expected.
using Setter = std::function<void(const std::string& text)>;

inline Setter store(std::string& target) {
  return [&target](const std::string& text) { target = text; };
}

template <class Target, class Parser>
Setter store(Target& target, Parser parse) {
  return [&target, parse](const std::string& text) { target = parse(text); };
}

inline Setter append(std::vector<std::string>& target) {
  return [&target](const std::string& text) { target.push_back(text); };
}

inline Setter turn_on(bool& target) {
  return [&target](const std::string&) { target = true; };
}

struct Flag {
  /// "-o,--output", or a name without dashes for a positional argument.
  std::string names;
  /// What the help shows for the value, such as "FILE"; empty for a switch.
  std::string value;
  std::string help;
  Setter set;
  bool required = false;
  /// A positional argument that may be repeated; each one is set in turn.
  bool many = false;
};

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

struct Command {
  std::string name;
  std::string summary;
  /// Ends the help.
  std::string examples;
  /// The setters of the flags given run in this order, wherever they stand on the command line.
  std::vector<FlagGroup> groups;
  /// Pairs of flags of which exactly one must be given.
  std::vector<std::pair<std::string, std::string>> alternatives;
  /// If set, hears the long name and the text of each flag that was given.
  std::function<void(const std::string& name, const std::string& text)> on_flag;
  /// Returns the exit code. If empty, the executable mlbpgd-NAME beside this one takes over.
  std::function<int()> run;
};

/// All of main(): runs the command that the arguments name, and turns exceptions into exit codes.
int run_program(const std::vector<Command>& commands, int argc, char** argv);

}  // namespace mlbpgd::cli
