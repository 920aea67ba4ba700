#pragma once

#include <functional>

namespace steadyfront
{
/// While it lives, long work on this thread calls its function often, on all ranks together. The
/// function may throw to end that work.
class Heartbeat
{
public:
  explicit Heartbeat(std::function<void()> listener);
  ~Heartbeat();
  Heartbeat(const Heartbeat &) = delete;
  Heartbeat &operator=(const Heartbeat &) = delete;

  /// For places that all ranks reach together.
  static void beat();

private:
  const std::function<void()> listener;
  const Heartbeat *const outer;
};
} // namespace steadyfront
