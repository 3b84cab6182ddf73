#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <new>

#include "cli/command.hpp"
#include "cli/console.hpp"
#include "cli/interrupt.hpp"
#include "mlbpgd/mlbpgd.h"

namespace mlbpgd::cli {
namespace {

constexpr int exit_failure = 1;
constexpr int exit_usage = 2;

std::string long_name(const Flag& flag) { return flag.names.substr(flag.names.find(',') + 1); }

void declare(CLI::App& program, const Command& command) {
  CLI::App& parser = *program.add_subcommand(command.name, command.summary);
  parser.group("Commands")->footer(command.examples);
  for (const FlagGroup& group : command.groups) {
    for (const Flag& flag : group.flags) {
      CLI::Option* option =
          flag.value.empty() ? parser.add_flag(flag.names) : parser.add_option(flag.names);
      option->description(flag.help)->group(group.title)->required(flag.required);
      if (!flag.value.empty()) option->type_name(flag.value);
      if (flag.many) option->expected(1, -1)->allow_extra_args();
    }
  }
}

void apply(const CLI::App& parser, const Flag& flag, const Command& command) {
  for (const std::string& text : parser.get_option(long_name(flag))->results()) {
    try {
      if (text.empty()) throw UsageError("the value is empty");
      // CLI11 lets --quiet=false through, which a switch here would take for --quiet.
      if (flag.value.empty() && text != "true") throw UsageError("this switch takes no value");
      flag.set(text);
    } catch (const UsageError& error) {
      throw UsageError(long_name(flag) + ": " + error.what());
    }
    if (command.on_flag) command.on_flag(long_name(flag), text);
  }
}

void check_one_of(const CLI::App& parser, const std::string& first, const std::string& second) {
  const bool has_first = parser.count(first) > 0;
  if (has_first != (parser.count(second) > 0)) return;
  throw UsageError("give either " + first + " or " + second + (has_first ? ", not both" : ""));
}

// Keeps libraries that only one command needs out of every other command's process.
[[noreturn]] void hand_over(const Command& command, char** argv) {
  std::error_code no_proc;
  std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", no_proc);
  if (no_proc) self = argv[0];
  self.replace_filename("mlbpgd-" + command.name);
  // Designs use one BLAS thread; each further one would still map its buffer as OpenBLAS loads.
  setenv("OPENBLAS_NUM_THREADS", "1", 1);
  execvp(self.c_str(), argv);
  const std::string cause = std::strerror(errno);
  throw InputError("the " + command.name + " command needs " + self.string() + ": " + cause);
}

int parse_and_run(const std::vector<Command>& commands, int argc, char** argv) {
  CLI::App program("Multilevel Bregman proximal gradient descent", "mlbpgd");
  program.set_version_flag("--version", std::string("mlbpgd ") + mlbpgd_version(),
                           "Print the version and exit");
  program.footer(
      "`mlbpgd COMMAND --help` gives a command's options, with examples.\n"
      "Exit codes: 0 success, 1 bad input or a failed write, 2 bad usage, 130 Ctrl-C.");
  program.require_subcommand(0, 1);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  for (const Command& command : commands) declare(program, command);
  try {
    program.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    return program.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    throw UsageError(error.what());
  }
  for (const Command& command : commands) {
    const CLI::App& parser = *program.get_subcommand(command.name);
    if (!parser.parsed()) continue;
    for (const auto& [first, second] : command.alternatives) check_one_of(parser, first, second);
    for (const FlagGroup& group : command.groups) {
      for (const Flag& flag : group.flags) apply(parser, flag, command);
    }
    return command.run();
  }
  std::fputs(program.help().c_str(), stderr);
  return exit_usage;
}

}  // namespace

int run_program(const std::vector<Command>& commands, int argc, char** argv) {
  // A size limit or a closed pipe must fail one write, not end the process and lose the result.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  catch_interrupts();
  std::string invocation = "mlbpgd";
  try {
    for (const Command& command : commands) {
      if (argc < 2 || command.name != argv[1]) continue;
      if (!command.run) hand_over(command, argv);
      invocation += " " + command.name;
    }
    return parse_and_run(commands, argc, argv);
  } catch (const UsageError& error) {
    print_error(std::string(error.what()) + " (see " + invocation + " --help)");
    return exit_usage;
  } catch (const std::bad_alloc&) {
    print_error("out of memory");
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  return exit_failure;
}

}  // namespace mlbpgd::cli
