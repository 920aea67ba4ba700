#include "library/memory.h"

#include "base/parallel.h"
#include "base/text.h"
#include "discretization/memory.h"

#include <steadyfront/error.h>

#include <sys/resource.h>

namespace steadyfront
{
namespace
{
/// The message is `start`, the estimate, the parameters to lower, and `other_remedy`.
InputError too_large(const std::string &start, const double needed, const double available,
                     const std::string &other_remedy, const Problem &problem,
                     const Settings &settings, const Parameters &parameters)
{
  const bool has_cells = problem.geometry->is_layered;
  return {parameters.origin(settings.refinements > 0 || !has_cells ? "Discretization/Refinements"
                                                                   : "Geometry/Cells"),
          start + " an estimated " + number(needed / 1e9, 3) + " GB of memory, but there are " +
              number(available / 1e9, 3) + " GB. Lower " + (has_cells ? "Geometry/Cells, " : "") +
              "Discretization/Refinements or Discretization/Degree" + other_remedy + "."};
}
} // namespace

void check_memory(const Problem &problem, const Settings &settings, const Parameters &parameters,
                  MPI_Comm comm)
{
  const Resolution resolution = problem.geometry->resolution(settings.degree, settings.refinements);
  const double unknowns = problem.estimated_unknowns(resolution);
  const double needed = estimated_memory(problem, resolution, settings),
               available = available_memory(comm);
  if (needed <= available && unknowns <= max_unknowns)
    return;
  throw too_large("this run has about " + number(unknowns, 2) +
                      " unknowns (the limit is 2e9) and needs",
                  needed, available,
                  settings.linear_solver == LinearSolver::direct
                      ? ", or set Discretization/Linear solver = auto"
                      : ", or run on more machines",
                  problem, settings, parameters);
}

void check_memory_of_modes(const Problem &problem, const Settings &settings,
                           const Parameters &parameters, MPI_Comm comm)
{
  const Resolution resolution = problem.geometry->resolution(settings.degree, settings.refinements);
  const double needed = memory_of_modes(problem, resolution), available = available_memory(comm);
  if (needed > available)
    throw too_large("the modes of about " + number(problem.estimated_unknowns(resolution), 2) +
                        " unknowns need a factorisation, and for that",
                    needed, available,
                    problem.layout().dim == 3 ? ", or use a 2D problem with Stability/Waves" : "",
                    problem, settings, parameters);
}

double peak_memory(MPI_Comm comm)
{
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return reduced(1024. * static_cast<double>(usage.ru_maxrss), MPI_SUM, comm);
}
} // namespace steadyfront
