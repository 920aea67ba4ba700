#include "app/program.h"

#include "app/invocation.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"

#include <deal.II/base/exceptions.h>

#include <sstream>

namespace steadyfront
{
namespace
{
std::string parameter_reference(const std::string &format)
{
  if (format == "prm")
    return Parameters().as_prm(true);
  Json json;
  std::string markdown =
      "# Parameters\n\nThis page is the output of `steadyfront parameters --markdown`. "
      "[Input files](input.md) describes the syntax.\n";
  std::optional<std::string> section;
  for (const Declaration &declaration : declarations()) {
    const std::string &value = declaration.default_value;
    if (declaration.subsection() != part_subsection) // It would make a part if it were read back.
      (declaration.subsection().empty() ? json
                                        : json[declaration.subsection()])[declaration.key()] = {
          {"value", value}, {"default_value", value}, {"documentation", declaration.meaning}};
    if (std::exchange(section, declaration.subsection()) != declaration.subsection())
      markdown += "\n## " + (section->empty() ? "Top level" : *section) +
                  "\n\n| parameter | default | meaning |\n|---|---|---|\n";
    markdown += "| `" + declaration.key() + "` | " + (value.empty() ? "" : "`" + value + "`") +
                " | " + declaration.meaning + " |\n";
  }
  return format == "json" ? json_text(json) : markdown;
}

void dispatch(const CommandLine &line, std::ostream &out, std::ostream &err, MPI_Comm comm)
{
  if (line.command == "parameters" && !line.file.empty())
    read_with_overrides(line, comm); // For its plugins.
  if (line.command == "parameters" || line.command == "help" || line.command == "version") {
    out << (line.command == "help"      ? usage
            : line.command == "version" ? "steadyfront " STEADYFRONT_VERSION
                                          ", deal.II " STEADYFRONT_DEAL_II_BUILD "\n"
                                        : parameter_reference(line.format));
    return;
  }
  Invocation invocation(line, out, err, comm);
  const std::map<std::string, void (*)(Invocation &)> commands = {
      {"run", run_command},     {"analyze", analyze_command},     {"study", study_command},
      {"sweep", sweep_command}, {"stability", stability_command}, {"fit", fit_command}};
  commands.at(line.command)(invocation);
}
} // namespace

int run_program(const std::vector<std::string> &arguments, std::ostream &out, std::ostream &err,
                MPI_Comm comm)
{
  std::ostream silent(nullptr);
  std::ostream &shared_out = rank_of(comm) == 0 ? out : silent,
               &shared_err = rank_of(comm) == 0 ? err : silent;
  std::ostringstream unexpected;
  try {
    dispatch(CommandLine(arguments), shared_out, shared_err, comm);
    return 0;
  } catch (const Error &error) {
    shared_err << for_terminal(std::string("steadyfront: ") + error.what(), shared_err)
               << std::endl;
    return dynamic_cast<const InputError *>(&error) != nullptr ? 2
           : dynamic_cast<const Failure *>(&error) != nullptr  ? 3
                                                               : 1;
  } catch (const std::bad_alloc &) {
    unexpected << "out of memory. Lower Geometry/Cells, Discretization/Refinements or "
                  "Discretization/Degree.";
  } catch (const dealii::ExceptionBase &error) {
    error.print_info(unexpected);
  } catch (const std::exception &error) {
    unexpected << error.what();
  }
  // The other ranks may know nothing of this, and would wait for ever.
  err << "steadyfront: " << trimmed(unexpected.str()) << std::endl;
  if (n_ranks(comm) > 1)
    MPI_Abort(comm, 1);
  return 1;
}
} // namespace steadyfront
