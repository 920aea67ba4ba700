#pragma once

#include <mpi.h>

#include <atomic>
#include <iosfwd>
#include <string>
#include <vector>

namespace steadyfront
{
/// Set by a signal handler to stop a run after its present step.
extern std::atomic<bool> stop_requested;

/// Runs a command line on all ranks of `comm` and returns the exit status. Only rank 0 prints.
int run_program(const std::vector<std::string> &arguments, std::ostream &out, std::ostream &err,
                MPI_Comm comm);
} // namespace steadyfront
