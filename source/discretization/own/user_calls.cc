#include "discretization/own/user_calls.h"

#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/timing.h"

#include <deal.II/base/exceptions.h>

#include <iostream>
#include <sstream>
#include <thread>

namespace steadyfront
{
namespace
{
/// How long a rank that has failed waits for the others.
constexpr double patience_seconds = 10;

Failure failure_of_solver(const std::string &cause)
{
  const std::string line = on_one_line(cause);
  return {Status::solver_failed,
          "the model's solver has failed: " + line +
              (line.empty() || line.back() != '.' ? "." : "") +
              " Check it with Iteration/Maximum steps = 0, or start nearer to the solution."};
}

void run_with_own_errors(const std::function<void()> &work)
{
  try {
    work();
  } catch (const InputError &) {
    throw;
  } catch (const dealii::ExceptionBase &error) {
    std::ostringstream cause; // Without the banner and the stack trace.
    error.print_info(cause);
    throw failure_of_solver(cause.str());
  } catch (const std::exception &error) {
    throw failure_of_solver(error.what());
  } catch (...) {
    throw failure_of_solver("it has thrown something that is no std::exception");
  }
}

/// Says whether all ranks have come here in time.
bool meet(MPI_Comm comm, const double seconds)
{
  const Stopwatch clock;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &request);
  int have_met = 0;
  for (; have_met == 0 && clock.seconds() < seconds; std::this_thread::yield())
    MPI_Test(&request, &have_met, MPI_STATUS_IGNORE);
  return have_met != 0;
}
} // namespace

UserCalls::UserCalls(MPI_Comm comm)
{
  MPI_Comm_dup(comm, &own);
}

UserCalls::~UserCalls()
{
  MPI_Comm_free(&own);
}

void UserCalls::run(const std::function<void()> &work) const
{
  fail_together(own, [&] {
    try {
      run_with_own_errors(work);
    } catch (const Error &error) {
      if (!meet(own, patience_seconds)) {
        std::cerr << "steadyfront: on rank " << rank_of(own) << " alone, " << error.what()
                  << std::endl;
        MPI_Abort(own, 1);
      }
      throw;
    }
    meet(own, INFINITY);
  });
}
} // namespace steadyfront
