#pragma once

#include <mpi.h>

#include <iosfwd>
#include <string>
#include <vector>

namespace steadyfront
{

/// Runs a command line on all ranks of `comm` and returns the exit status. Only rank 0 prints.
int run_program(const std::vector<std::string> &arguments, std::ostream &out, std::ostream &err,
                MPI_Comm comm);
} // namespace steadyfront
