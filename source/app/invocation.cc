#include "app/invocation.h"

#include "app/stop_request.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "discretization/levels.h"
#include "input/tables.h"
#include "library/memory.h"
#include "library/plugin_loader.h"

#include <unistd.h>

#include <iostream>

namespace steadyfront
{
namespace
{
Input read_on_all_ranks(const Parameters &parameters, MPI_Comm comm)
{
  std::optional<Input> input;
  fail_together(comm, [&] { input.emplace(read_input(parameters)); });
  return *input;
}

/// Evaluates every formula on the run's coarsest meshes.
void check_without_solving(const Input &input, const Settings &settings, MPI_Comm comm)
{
  const Problem &problem = input.problem;
  const Resolution finest = problem.geometry->resolution(settings.degree, settings.refinements);
  Front front(problem, settings, coarse_to_fine(problem, finest)[0],
              std::make_shared<SystemCache>(problem, comm));
  front.check_data();
  measure_errors(front, input.exact);
}
} // namespace

Parameters read_with_overrides(const CommandLine &line, MPI_Comm comm)
{
  PhaseTimer::reset();
  // The other overrides may be for the plugins' own parameters.
  const auto load = [&](Parameters built_in) {
    for (const std::string &assignment : line.overrides)
      if (assignment.substr(0, assignment.find('=')).find('/') == std::string::npos)
        built_in.override_with(assignment);
    load_plugins(built_in);
  };
  std::optional<Parameters> parameters;
  fail_together(comm, [&] { parameters.emplace(read_parameters(line.file, load)); });
  for (const std::string &assignment : line.overrides)
    parameters->override_with(assignment);
  for (const std::string &assignment : line.constants)
    override_constant(*parameters, assignment);
  if (line.output)
    parameters->set(Parameters::declared("", "Output directory", ""),
                    {*line.output, "--output", {}, {}});
  return *parameters;
}

Invocation::Invocation(const CommandLine &line, std::ostream &out, std::ostream &err, MPI_Comm comm)
    : line(line), comm(comm), out(out), parameters(read_with_overrides(line, comm)),
      input(read_on_all_ranks(parameters, comm)), err(err)
{
  for (const auto *list : {&parameters.warnings, &input.warnings, &input.problem.warnings})
    for (const std::string &warning : *list)
      warn(warning);
  if (const std::string path = "Output/Sensitivities";
      !parameters.has_default(path) && (line.command == "study" || line.command == "sweep"))
    warn(parameters.subject(path) + " has no effect on " + line.command + ". Only run gives them.");
}

bool Invocation::only_validates(const Settings &settings)
{
  check_memory(input.problem, settings, parameters, comm);
  if (!line.validate)
    return false;
  borrowed_start(*this);
  try {
    check_without_solving(input, settings, comm);
  } catch (const Failure &failure) {
    throw InputError(line.file, failure.what());
  }
  say(line.file + " is valid.");
  return true;
}

void Invocation::say(const std::string &text)
{
  const auto lock = ticker.speak();
  show_progress("");
  log += text + "\n";
  if (line.format != "json")
    out << wrapped(text, terminal_width) << std::endl;
}

void Invocation::show_progress(const std::string &text)
{
  const auto lock = ticker.speak();
  if (&err == &std::cerr && isatty(STDERR_FILENO) != 0 &&
      (std::exchange(shows_progress, !text.empty()) || shows_progress))
    err << "\r\033[K" << text.substr(0, terminal_width - 1) << std::flush;
}

Invocation::~Invocation()
{
  show_progress("");
}

void Interruptible::observe(const Step &step, const Front &)
{
  invocation.show_progress("  step " + std::to_string(step.number) + " on " +
                           std::to_string(step.unknowns) + " unknowns, remaining movement " +
                           scientific(step.movement, 1));
  invocation.check_for_signal();
}

void Invocation::warn(const std::string &text)
{
  const auto lock = ticker.speak();
  warnings.push_back(text);
  log += "Warning: " + text + "\n";
  show_progress("");
  err << for_terminal("Warning: " + text, err) << std::endl;
}

void Invocation::warn_of_idle_accuracy()
{
  if (input.settings.accuracy)
    warn(parameters.subject("Discretization/Accuracy") + " has no effect on " + line.command +
         ", which keeps Discretization/Degree and Discretization/Refinements as they are given.");
}

void Invocation::check_for_signal() const
{
  if (reduced(stop_requested ? 1 : 0, MPI_MAX, comm) == 0)
    return;
  lift_stop_deadline();
  throw Interruption();
}

void Invocation::say_still_solving()
{
  const std::string text =
      "  still solving after " + std::to_string(std::lround(clock.seconds())) + " s";
  if (line.command == "run" && line.format != "json")
    out << text << std::endl;
  else
    show_progress(text);
}

void Invocation::commit(const OutputDirectory &directory, const std::string &input_name,
                        const std::string &log_name, const std::string &error_message)
{
  lift_stop_deadline();
  Parameters complete = parameters;
  complete.set(Parameters::declared("", "Output directory", ""),
               {input.output_directory.string(), "", {}, {}});
  std::vector<std::string> tables;
  for (const TableFile &table : tables_of(parameters)) {
    const std::string copy = fs::path(input_name).stem().string() + "-" + table.name + ".csv";
    directory.write(copy, table.bytes);
    tables.push_back(table.name + ": " + copy + (table.is_cubic ? ", cubic" : ""));
  }
  complete.set(Parameters::declared("Model", "Tables", ""), {joined(tables, "; "), "", {}, {}});
  directory.write(input_name, complete.as_prm(false));
  directory.write(log_name,
                  log + (error_message.empty() ? "" : "steadyfront: " + error_message + "\n"));
  for (const std::string &warning : directory.commit())
    warn(warning);
}

std::string for_terminal(const std::string &message, const std::ostream &stream)
{
  return &stream == &std::cerr && isatty(STDERR_FILENO) != 0 ? wrapped(message, terminal_width)
                                                             : message;
}

void throw_unless_succeeded(const Status status, const std::string &message)
{
  if (status == Status::interrupted)
    throw Error(message);
  if (!message.empty())
    throw Failure(status, message);
}
} // namespace steadyfront
