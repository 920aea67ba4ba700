#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace steadyfront
{
/// Calls a function after every few seconds of silence. It has a thread of its own, because a
/// factorisation or Gmsh cannot be asked to.
class Ticker
{
public:
  explicit Ticker(std::function<void()> tick);
  ~Ticker();
  Ticker(const Ticker &) = delete;
  Ticker &operator=(const Ticker &) = delete;

  /// Ends the silence. There is no tick while the lock lives.
  [[nodiscard]] std::unique_lock<std::recursive_mutex> speak();

private:
  using Clock = std::chrono::steady_clock;

  void run();

  const std::function<void()> tick;
  std::recursive_mutex mutex;
  std::condition_variable_any wake;
  Clock::time_point last_word = Clock::now();
  bool is_ending = false;
  std::thread thread;
};
} // namespace steadyfront
