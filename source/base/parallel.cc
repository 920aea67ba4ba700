#include "base/parallel.h"

#include "base/failure.h"

#include <numeric>

namespace steadyfront
{
unsigned rank_of(MPI_Comm comm)
{
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

unsigned n_ranks(MPI_Comm comm)
{
  int size = 1;
  MPI_Comm_size(comm, &size);
  return size;
}

std::pair<std::ptrdiff_t, std::ptrdiff_t> own_share_of(const std::ptrdiff_t n, MPI_Comm comm)
{
  const std::ptrdiff_t first = n * rank_of(comm) / n_ranks(comm);
  return {first, n * (rank_of(comm) + 1) / n_ranks(comm) - first};
}

void reduce_in_place(double *values, const std::size_t n, MPI_Op operation, MPI_Comm comm)
{
  if (n_ranks(comm) > 1)
    MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(n), MPI_DOUBLE, operation, comm);
}

double reduced(double value, MPI_Op operation, MPI_Comm comm)
{
  reduce_in_place(&value, 1, operation, comm);
  return value;
}

void broadcast(std::string &text, const unsigned root, MPI_Comm comm)
{
  std::uint64_t size = text.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, static_cast<int>(root), comm);
  text.resize(size);
  MPI_Bcast(text.data(), static_cast<int>(size), MPI_CHAR, static_cast<int>(root), comm);
}

void broadcast(double *values, const std::size_t n, const unsigned root, MPI_Comm comm)
{
  MPI_Bcast(values, static_cast<int>(n), MPI_DOUBLE, static_cast<int>(root), comm);
}

Messages exchanged(Messages outgoing, MPI_Comm comm)
{
  const unsigned n = n_ranks(comm);
  if (n == 1)
    return outgoing;
  std::vector<int> send_counts(n), receive_counts(n), send_starts(n + 1), receive_starts(n + 1);
  std::vector<std::uint64_t> sent;
  for (unsigned r = 0; r < n; ++r) {
    send_counts[r] = static_cast<int>(outgoing[r].size());
    sent.insert(sent.end(), outgoing[r].begin(), outgoing[r].end());
  }
  MPI_Alltoall(send_counts.data(), 1, MPI_INT, receive_counts.data(), 1, MPI_INT, comm);
  std::partial_sum(send_counts.begin(), send_counts.end(), send_starts.begin() + 1);
  std::partial_sum(receive_counts.begin(), receive_counts.end(), receive_starts.begin() + 1);
  std::vector<std::uint64_t> received(receive_starts[n]);
  MPI_Alltoallv(sent.data(), send_counts.data(), send_starts.data(), MPI_UINT64_T, received.data(),
                receive_counts.data(), receive_starts.data(), MPI_UINT64_T, comm);
  Messages incoming(n);
  for (unsigned r = 0; r < n; ++r)
    incoming[r].assign(received.begin() + receive_starts[r],
                       received.begin() + receive_starts[r + 1]);
  return incoming;
}

void fail_together(MPI_Comm comm, const std::function<void()> &local_work)
{
  if (n_ranks(comm) == 1)
    return local_work();

  // A Failure travels as its status, which is not negative.
  constexpr int no_error = -1, input_error = -2, other_error = -3;
  int kind = no_error;
  std::string message;
  try {
    local_work();
  } catch (const InputError &error) {
    kind = input_error;
    message = error.what();
  } catch (const Failure &failure) {
    kind = static_cast<int>(failure.status);
    message = failure.what();
  } catch (const std::exception &error) {
    kind = other_error;
    message = error.what();
  }

  const auto first = static_cast<unsigned>(
      reduced(kind == no_error ? n_ranks(comm) : rank_of(comm), MPI_MIN, comm));
  if (first == n_ranks(comm))
    return;
  MPI_Bcast(&kind, 1, MPI_INT, static_cast<int>(first), comm);
  broadcast(message, first, comm);
  if (kind == input_error)
    throw InputError(message);
  if (kind == other_error)
    throw Error(message);
  throw Failure(static_cast<Status>(kind), message);
}

void on_first_rank(MPI_Comm comm, const std::function<void()> &work)
{
  fail_together(comm, [&] {
    if (rank_of(comm) == 0)
      work();
  });
}
} // namespace steadyfront
