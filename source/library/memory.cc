#include "library/memory.h"

#include "base/parallel.h"
#include "base/text.h"

#include <steadyfront/error.h>

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

namespace steadyfront
{
namespace
{
/// Indices are 32-bit integers.
constexpr double max_unknowns = 2e9;

/// This rank's share of its machine, its container and its own limit.
double memory_for_this_rank(MPI_Comm comm)
{
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char *file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"})
    if (double limit = 0; std::ifstream(file) >> limit)
      bytes = std::min(bytes, limit);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  bytes /= n_ranks(machine);
  MPI_Comm_free(&machine);
  rlimit own{};
  getrlimit(RLIMIT_AS, &own);
  return std::min(bytes, static_cast<double>(own.rlim_cur));
}
} // namespace

double estimated_memory(const Problem &problem, const Settings &settings)
{
  const Layout &layout = problem.layout();
  const Resolution resolution = problem.geometry->resolution(settings.degree, settings.refinements);
  const double unknowns = problem.estimated_unknowns(resolution), p = settings.degree;
  const double per_row = std::pow(p + 2, layout.dim), per_cell = std::pow(p + 1, layout.dim);
  double bytes = 1.7e8 + 450 * unknowns; // The libraries, then meshes and the solvers' vectors.
  for (const Side side : layout.sides()) {
    const double n_fields = problem.n_fields()[side];
    const double n_matrices = problem.equations().is_laplacian(side) ? 1 : n_fields * n_fields;
    bytes += 1.2 * (layout.estimated_nodes(side, resolution) * per_row * (4 + 8 * n_matrices) +
                    layout.n_cells(side, resolution) * (2 * per_cell * per_cell + 400));
  }
  const double n_faces = static_cast<double>(layout.patches.size()) * resolution.along[0] *
                         (layout.dim == 3 ? resolution.along[1] : 1);
  bytes += n_faces * per_cell / (p + 1) * (64 * per_cell + 2500);
  if (settings.linear_solver == LinearSolver::direct) // The factors' fill.
    bytes += unknowns * (50 * per_row +
                         (layout.dim == 2 ? 60 * std::log2(unknowns) : 370 * std::cbrt(unknowns)));
  return bytes;
}

void check_memory(const Problem &problem, const Settings &settings, const Parameters &parameters,
                  MPI_Comm comm)
{
  const double unknowns = problem.estimated_unknowns(
      problem.geometry->resolution(settings.degree, settings.refinements));
  const double needed = estimated_memory(problem, settings),
               available = reduced(memory_for_this_rank(comm), MPI_SUM, comm);
  if (needed <= available && unknowns <= max_unknowns)
    return;
  const bool has_cells = problem.geometry->is_layered;
  throw InputError(
      parameters.origin(settings.refinements > 0 || !has_cells ? "Discretization/Refinements"
                                                               : "Geometry/Cells"),
      "this run has about " + number(unknowns, 2) +
          " unknowns (the limit is 2e9) and needs an estimated " + number(needed / 1e9, 3) +
          " GB of memory, but there are " + number(available / 1e9, 3) + " GB. Lower " +
          (has_cells ? "Geometry/Cells, " : "") +
          "Discretization/Refinements or Discretization/Degree" +
          (settings.linear_solver == LinearSolver::direct
               ? ", or set Discretization/Linear solver = auto."
               : ", or run on more machines."));
}

double peak_memory(MPI_Comm comm)
{
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return reduced(1024. * static_cast<double>(usage.ru_maxrss), MPI_SUM, comm);
}
} // namespace steadyfront
