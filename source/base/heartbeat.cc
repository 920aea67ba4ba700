#include "base/heartbeat.h"

#include <utility>

namespace steadyfront
{
namespace
{
thread_local const Heartbeat *innermost_heartbeat = nullptr;
} // namespace

Heartbeat::Heartbeat(std::function<void()> listener)
    : listener(std::move(listener)), outer(std::exchange(innermost_heartbeat, this))
{
}

Heartbeat::~Heartbeat()
{
  innermost_heartbeat = outer;
}

void Heartbeat::beat()
{
  if (innermost_heartbeat != nullptr)
    innermost_heartbeat->listener();
}
} // namespace steadyfront
