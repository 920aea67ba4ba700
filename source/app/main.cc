#include "app/program.h"
#include "app/stop_request.h"
#include "base/parallel.h"
#include "base/threads.h"

#include <deal.II/base/mpi.h>

#include <malloc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace
{
bool is_launched()
{
  // Slurm sets SLURM_PROCID for a batch script too, but only srun starts a step.
  const std::array names = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE",
                            "SLURM_STEP_ID"};
  return std::any_of(names.begin(), names.end(),
                     [](const char *name) { return std::getenv(name) != nullptr; });
}

/// Open MPI spends most of a second looking for networks and starting a daemon. A process that no
/// launcher started needs neither. Settings that the user made stay as they are.
void skip_cluster_start_up()
{
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // All such processes would share one folder, which the first to end removes.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  setenv("HWLOC_PLUGINS_PATH", "", 0);
}

/// Large vectors come and go at every step. Memory that stays with the process need not be mapped
/// and zeroed again.
void keep_freed_memory()
{
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_TRIM_THRESHOLD, -1);
}

/// Huge pages save a tenth of a large run, but most systems give them only on request. This asks
/// for a stretch of the heap ahead of its use, unless address space itself is rationed.
void ask_for_huge_pages()
{
  int overcommit = 2;
  std::ifstream("/proc/sys/vm/overcommit_memory") >> overcommit;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
    if (rlimit limit{};
        overcommit == 2 || getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY)
      return;
  const std::size_t page = sysconf(_SC_PAGESIZE), size = sysconf(_SC_PHYS_PAGES) / 2 * page;
  if (void *stretch = std::aligned_alloc(page, size)) {
    madvise(stretch, size, MADV_HUGEPAGE);
    std::free(stretch);
  }
}

} // namespace

int main(int argc, char **argv)
{
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (!is_launched())
    skip_cluster_start_up();
  keep_freed_memory();
  // PETSc would read the command line, and answer --help and --version itself.
  int n_passed = 1;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(n_passed, argv, 1);
  if (steadyfront::n_ranks(MPI_COMM_WORLD) == 1) {
    steadyfront::use_allowed_cores();
    ask_for_huge_pages();
  }
  steadyfront::handle_signals(steadyfront::rank_of(MPI_COMM_WORLD) == 0);
  const int status = steadyfront::run_program(arguments, std::cout, std::cerr, MPI_COMM_WORLD);
  steadyfront::lift_stop_deadline();
  return status;
}
