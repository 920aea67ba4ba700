#include "base/child_process.h"

#include <steadyfront/error.h>

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

namespace steadyfront
{
ChildOutcome in_child_process(const std::function<std::string()> &work)
{
  std::array<int, 2> ends{};
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child < 0)
    throw Error(std::string("cannot start a process to read the mesh: ") + std::strerror(errno) +
                ".");
  if (child == 0) {
    for (const int signal : {SIGSEGV, SIGABRT, SIGBUS, SIGFPE, SIGINT, SIGTERM})
      std::signal(signal, [](int) { _exit(1); });
    std::signal(SIGALRM, SIG_DFL);
    const int nowhere = open("/dev/null", O_RDWR);
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
      dup2(nowhere, stream);
    try {
      const std::string text = work();
      _exit(write(ends[1], text.data(), text.size()) < 0 ? 1 : 0);
    } catch (...) {
      _exit(1);
    }
  }
  close(ends[1]);
  std::string text;
  std::array<char, 4096> chunk{};
  for (ssize_t n = 0; (n = read(ends[0], chunk.data(), chunk.size())) > 0;)
    text.append(chunk.data(), n);
  close(ends[0]);
  int status = 0;
  waitpid(child, &status, 0);
  using End = ChildOutcome::End;
  return {status == 0                                          ? End::returned
          : WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM ? End::timed_out
                                                               : End::crashed,
          text};
}
} // namespace steadyfront
