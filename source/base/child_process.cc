#include "base/child_process.h"

#include <steadyfront/error.h>

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

namespace steadyfront
{
namespace
{
constexpr int channel_to_parent = 3;

enum ChildStatus : int { has_returned, has_crashed, has_thrown, has_refused, was_interrupted };

[[noreturn]] void answer_parent(const ChildStatus status, const std::string &text)
{
  for (std::size_t done = 0; done < text.size();) {
    const ssize_t written = write(channel_to_parent, text.data() + done, text.size() - done);
    if (written < 0 && errno != EINTR)
      _exit(has_crashed);
    done += std::max<ssize_t>(written, 0);
  }
  _exit(status);
}

/// Also serves where an exception cannot be caught, as in a loop of OpenMP.
[[noreturn]] void answer_with_exception()
{
  try {
    if (const std::exception_ptr error = std::current_exception())
      std::rethrow_exception(error);
  } catch (const InputError &error) {
    answer_parent(has_refused, error.what());
  } catch (const std::exception &error) {
    answer_parent(has_thrown, error.what());
  } catch (const std::string &message) {
    answer_parent(has_thrown, message);
  } catch (...) {
    // It has no message.
  }
  _exit(has_crashed);
}

void part_from_parent(const int channel)
{
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const rlimit no_core = {0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  for (const int signal : {SIGSEGV, SIGABRT, SIGBUS, SIGFPE})
    std::signal(signal, [](int) { _exit(has_crashed); });
  for (const int signal : {SIGINT, SIGTERM})
    std::signal(signal, [](int) { _exit(was_interrupted); });
  std::signal(SIGALRM, SIG_DFL);
  std::set_terminate(answer_with_exception);
  // A library that calls exit() must not run the parent's handlers.
  std::atexit([] { _exit(has_crashed); });

  dup2(channel, channel_to_parent);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    dup2(nowhere, stream);
#ifdef SYS_close_range
  if (syscall(SYS_close_range, channel_to_parent + 1, ~0U, 0) == 0)
    return;
#endif
  for (int file = channel_to_parent + 1; file < FD_SETSIZE; ++file)
    close(file);
}

ChildOutcome::End end_of(const int status)
{
  using End = ChildOutcome::End;
  if (WIFSIGNALED(status))
    return WTERMSIG(status) == SIGALRM  ? End::timed_out
           : WTERMSIG(status) == SIGSYS ? End::stopped
                                        : End::crashed;
  switch (WEXITSTATUS(status)) {
  case has_returned:
    return End::returned;
  case has_thrown:
    return End::threw;
  case was_interrupted:
    return End::interrupted;
  default:
    return End::crashed;
  }
}
} // namespace

ChildOutcome in_child_process(const std::function<std::string()> &work)
{
  std::array<int, 2> ends{};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0)
    throw Error(std::string("cannot start a process for Gmsh: ") + std::strerror(errno) + ".");
  if (child == 0) {
    part_from_parent(ends[1]);
    try {
      answer_parent(has_returned, work());
    } catch (...) {
      answer_with_exception();
    }
  }
  close(ends[1]);
  std::string text;
  std::array<char, 65536> chunk{};
  for (ssize_t n = 1; n > 0 || (n < 0 && errno == EINTR);) {
    n = read(ends[0], chunk.data(), chunk.size());
    text.append(chunk.data(), std::max<ssize_t>(n, 0));
  }
  close(ends[0]);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (WIFEXITED(status) && WEXITSTATUS(status) == has_refused)
    throw InputError(text);
  return {end_of(status), text};
}
} // namespace steadyfront
