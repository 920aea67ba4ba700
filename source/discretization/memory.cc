#include "discretization/memory.h"

#include "base/control_groups.h"
#include "base/parallel.h"
#include "base/text.h"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

namespace steadyfront
{
double estimated_memory(const Problem &problem, const Resolution &resolution,
                        const Settings &settings)
{
  const Layout &layout = problem.layout();
  const double unknowns = problem.estimated_unknowns(resolution), p = resolution.degree;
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
  const double coupled = problem.equations().has_flow() ? layout.dim + 1 : 1;
  if (settings.linear_solver == LinearSolver::direct || coupled > 1) // The factors' fill.
    bytes += coupled * unknowns *
             (50 * per_row +
              (layout.dim == 2 ? 60 * std::log2(unknowns) : 370 * std::cbrt(unknowns / coupled)));
  return bytes;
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
