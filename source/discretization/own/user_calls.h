#pragma once

#include <mpi.h>

#include <functional>

namespace steadyfront
{
/// Runs a user's code, which may communicate, and makes what it throws one error on all ranks.
class UserCalls
{
public:
  explicit UserCalls(MPI_Comm comm);
  ~UserCalls();
  UserCalls(const UserCalls &) = delete;
  UserCalls &operator=(const UserCalls &) = delete;

  /// Collective. An InputError stays one, and any other exception becomes a Failure. If the other
  /// ranks go on waiting for one that has failed, the program ends with its message.
  void run(const std::function<void()> &work) const;

private:
  /// Apart from the user's, on which some ranks may be waiting.
  MPI_Comm own = MPI_COMM_NULL;
};
} // namespace steadyfront
