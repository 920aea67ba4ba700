#include "app/stop_request.h"

#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <ctime>
#include <mutex>
#include <thread>

namespace steadyfront
{
std::atomic<bool> stop_requested = false;

namespace
{
std::atomic<bool> has_deadline = true;

struct Ending
{
  std::mutex lock;
  std::function<void()> act;
  std::string message;
};

/// Never destroyed, since the thread may outlive main().
Ending &ending()
{
  static auto *const only = new Ending;
  return *only;
}

/// Launchers and `timeout` repeat their signals. Only a user who presses Ctrl-C again, seconds
/// later, ends the process at once.
void request_stop(const int signal)
{
  static std::atomic<std::time_t> first = 0;
  const std::time_t now = std::time(nullptr);
  if (!stop_requested.exchange(true))
    first = now;
  else if (signal == SIGINT && now > first + 1)
    std::_Exit(1);
}

void enforce_deadline(const bool is_first_rank)
{
  using namespace std::chrono_literals;
  while (!stop_requested)
    std::this_thread::sleep_for(50ms);
  // A launcher kills all ranks when one ends, so the first gets a start.
  std::this_thread::sleep_for(is_first_rank ? 1400ms : 1800ms);
  const std::lock_guard guard(ending().lock);
  if (!has_deadline)
    return;
  std::string message = "the run was interrupted. Set Resume computation = auto to continue it.";
  try {
    if (ending().act && is_first_rank) {
      ending().act();
      message = ending().message;
    }
  } catch (const std::exception &error) {
    message = error.what();
  }
  // Amesos may have silenced std::cerr.
  const std::string line = "steadyfront: " + message + "\n";
  [[maybe_unused]] const auto n_written =
      is_first_rank ? write(STDERR_FILENO, line.data(), line.size()) : 0;
  std::_Exit(1);
}
} // namespace

void handle_signals(const bool is_first_rank)
{
  struct sigaction action = {};
  action.sa_handler = request_stop;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGXFSZ, SIG_IGN); // A file-size limit then shows as a failed write.
  std::thread(enforce_deadline, is_first_rank).detach();
}

void lift_stop_deadline()
{
  const std::lock_guard guard(ending().lock);
  has_deadline = false;
}

LastAct::LastAct(std::function<void()> act, const std::string &message)
{
  const std::lock_guard guard(ending().lock);
  ending().act = std::move(act);
  ending().message = message;
}

LastAct::~LastAct()
{
  const std::lock_guard guard(ending().lock);
  ending().act = nullptr;
}
} // namespace steadyfront
