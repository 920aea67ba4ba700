#pragma once

#include "app/command_line.h"
#include "app/ticker.h"
#include "base/fallbacks.h"
#include "base/heartbeat.h"
#include "iteration/find_interface.h"
#include "library/input.h"
#include "output/output_directory.h"
#include "output/result_files.h"

namespace steadyfront
{
constexpr std::size_t terminal_width = 80;

/// What all commands share: the checked input, the log and the output directory.
class Invocation
{
public:
  Invocation(const CommandLine &line, std::ostream &out, std::ostream &err, MPI_Comm comm);

  ~Invocation();
  Invocation(const Invocation &) = delete;
  Invocation &operator=(const Invocation &) = delete;

  /// With --validate, checks all that needs no solve and returns true. Otherwise only checks that
  /// a run with these settings fits in memory.
  bool only_validates(const Settings &settings);

  /// Prints a line and keeps it for the log file.
  void say(const std::string &text);
  void warn(const std::string &text);
  void warn_of_idle_accuracy();
  /// On a terminal, shows a line until the next output.
  void show_progress(const std::string &text);

  /// Throws Interruption on all ranks if a signal has reached any.
  void check_for_signal() const;

  /// Adds the complete input and the log to the directory's files, and commits them.
  void commit(const OutputDirectory &directory, const std::string &input_name,
              const std::string &log_name, const std::string &error_message = "");

  const CommandLine line;
  const MPI_Comm comm;
  const Stopwatch clock;
  std::ostream &out;
  const Parameters parameters;
  const Input input;
  std::vector<std::string> warnings;
  FallbackLog fallbacks;

private:
  void say_still_solving();

  const FallbackScope fallback_scope{&fallbacks};
  const Heartbeat heartbeat{[this] { check_for_signal(); }};
  std::ostream &err;
  std::string log;
  bool shows_progress = false;
  Ticker ticker{[this] { say_still_solving(); }};
};

/// Keeps its steps out of the log, but stops for a signal.
class Interruptible : public Progress
{
public:
  explicit Interruptible(Invocation &invocation) : invocation(invocation) {}
  void observe(const Step &step, const Front &front) override;

private:
  Invocation &invocation;
};

/// The command line's file with its options. It loads the file's plugins.
Parameters read_with_overrides(const CommandLine &line, MPI_Comm comm);

/// A message is one line in a file or a pipe, and wrapped on a terminal.
std::string for_terminal(const std::string &message, const std::ostream &stream);

/// Throws what gives the exit status of a search that did not succeed.
void throw_unless_succeeded(Status status, const std::string &message);

/// The interface that "Start from" names, if it is set.
std::optional<Shape> borrowed_start(const Invocation &invocation);

void run_command(Invocation &invocation);
void analyze_command(Invocation &invocation);
void study_command(Invocation &invocation);
void sweep_command(Invocation &invocation);
void stability_command(Invocation &invocation);
void fit_command(Invocation &invocation);
} // namespace steadyfront
