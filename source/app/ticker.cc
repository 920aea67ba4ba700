#include "app/ticker.h"

namespace steadyfront
{
Ticker::Ticker(std::function<void()> tick) : tick(std::move(tick)), thread([this] { run(); }) {}

Ticker::~Ticker()
{
  {
    const std::lock_guard lock(mutex);
    is_ending = true;
  }
  wake.notify_one();
  thread.join();
}

std::unique_lock<std::recursive_mutex> Ticker::speak()
{
  std::unique_lock lock(mutex);
  last_word = Clock::now();
  return lock;
}

void Ticker::run()
{
  constexpr std::chrono::seconds longest_silence(5);
  std::unique_lock lock(mutex);
  while (!wake.wait_until(lock, last_word + longest_silence, [this] { return is_ending; }))
    if (Clock::now() >= last_word + longest_silence) {
      tick();
      last_word = Clock::now();
    }
}
} // namespace steadyfront
