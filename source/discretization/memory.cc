#include "discretization/memory.h"

#include "base/control_groups.h"
#include "base/parallel.h"
#include "base/text.h"
#include "discretization/levels.h"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

namespace steadyfront
{
namespace
{
constexpr double bytes_of_libraries = 1.8e8;
} // namespace

double estimated_memory(const Problem &problem, const Resolution &resolution,
                        const Settings &settings)
{
  const Layout &layout = problem.layout();
  const double unknowns = problem.estimated_unknowns(resolution), p = resolution.degree;
  const double per_row = std::pow(p + 2, layout.dim), per_cell = std::pow(p + 1, layout.dim);
  // The libraries, then the vectors of the solvers. The rest are fits to measured runs too.
  double bytes = bytes_of_libraries + 220 * unknowns;
  for (const Side side : layout.sides()) {
    const double n_fields = problem.n_fields()[side], n_cells = layout.n_cells(side, resolution);
    const double weights =
        problem.equations().is_laplacian(side)
            ? layout.dim * (layout.dim + 1) / 2.
            : n_fields * std::min(n_fields, 2.) * (layout.dim + 1) * (layout.dim + 1);
    bytes += n_cells * (per_cell * (11 * weights + 16) + 500) +
             static_cast<double>(layout.blocks[side].size()) * 1000 * layout.dim;
  }
  const double n_faces = static_cast<double>(layout.patches.size()) * resolution.along[0] *
                         (layout.dim == 3 ? resolution.along[1] : 1);
  bytes += n_faces * per_cell / (p + 1) * 5000;
  const double coupled = problem.equations().has_flow() ? layout.dim + 1 : 1;
  if (!uses_multigrid(problem, settings, unknowns)) // The matrix and the factors' fill.
    bytes += coupled * unknowns *
             (60 * per_row + (layout.dim == 2 ? 60 * std::log2(unknowns + 1)
                                              : 370 * std::cbrt(unknowns / coupled)));
  else if (coupled > 1) // A longer Krylov basis.
    bytes += 400 * unknowns;
  return bytes;
}

double memory_with_patches(const Problem &problem, const Resolution &resolution)
{
  // Two copies of each cell's share of the matrix, and its inverse.
  constexpr double bytes_per_entry = 28;
  const Layout &layout = problem.layout();
  Settings settings;
  settings.linear_solver = LinearSolver::multigrid;
  double bytes = estimated_memory(problem, resolution, settings);
  for (const Side side : layout.sides())
    bytes += bytes_per_entry * layout.n_cells(side, resolution) *
             std::pow(problem.n_fields()[side] * std::pow(resolution.degree + 1, layout.dim), 2);
  return bytes;
}

double memory_of_modes(const Problem &problem, const Resolution &resolution)
{
  // Measured between 4 and 7. A complex shift doubles the unknowns that are factorised.
  constexpr double times_direct_run = 5;
  Settings settings;
  settings.linear_solver = LinearSolver::direct;
  return bytes_of_libraries +
         times_direct_run * (estimated_memory(problem, resolution, settings) - bytes_of_libraries);
}

double available_memory(MPI_Comm comm)
{
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double share =
      std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page, control_group_bytes()) /
      n_ranks(machine);
  MPI_Comm_free(&machine);

  // The address space also holds what is mapped but not resident, above all the libraries.
  rlimit own{};
  getrlimit(RLIMIT_AS, &own);
  double mapped = 0, resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return reduced(std::min(share, static_cast<double>(own.rlim_cur) - (mapped - resident) * page),
                 MPI_SUM, comm);
}
} // namespace steadyfront
