#pragma once

#include <atomic>
#include <functional>
#include <string>

namespace steadyfront
{
/// Set by SIGINT and SIGTERM. The run stops at its next heartbeat.
extern std::atomic<bool> stop_requested;

/// Installs the handlers. A factorisation or Gmsh has no heartbeat, so a thread ends the process if
/// a request is not heeded in time. Only the first rank says so.
void handle_signals(bool is_first_rank);

/// The run is ending by itself, so it may take its time.
void lift_stop_deadline();

/// While it lives, that thread does this before it ends the process. It must not use MPI, or
/// anything that the run may be changing.
class LastAct
{
public:
  LastAct(std::function<void()> act, const std::string &message);
  ~LastAct();
  LastAct(const LastAct &) = delete;
  LastAct &operator=(const LastAct &) = delete;
};
} // namespace steadyfront
