#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace steadyfront
{
unsigned rank_of(MPI_Comm comm);
unsigned n_ranks(MPI_Comm comm);

/// This rank's even share of so many things, as the first and their number.
std::pair<std::ptrdiff_t, std::ptrdiff_t> own_share_of(std::ptrdiff_t n, MPI_Comm comm);

void reduce_in_place(double *values, std::size_t n, MPI_Op operation, MPI_Comm comm);
double reduced(double value, MPI_Op operation, MPI_Comm comm);
void broadcast(std::string &text, unsigned root, MPI_Comm comm);
void broadcast(double *values, std::size_t n, unsigned root, MPI_Comm comm);

using Messages = std::vector<std::vector<std::uint64_t>>;

/// Sends `outgoing[r]` to rank r, and returns what each rank sent here.
Messages exchanged(Messages outgoing, MPI_Comm comm);

/// Runs work that does not communicate. If it throws on any rank, every rank throws that error.
void fail_together(MPI_Comm comm, const std::function<void()> &local_work);

/// As fail_together(), for work that only rank 0 does.
void on_first_rank(MPI_Comm comm, const std::function<void()> &work);
} // namespace steadyfront
