#pragma once

#include <functional>
#include <string>

namespace steadyfront
{
struct ChildOutcome
{
  /// A child is `stopped` by the kernel, for what confine_to() forbids.
  enum class End { returned, threw, stopped, crashed, timed_out, interrupted };

  End end;
  /// What the work returned, or the message of what it threw.
  std::string text;
};

/// Runs work that may crash, hang or eat memory in a process of its own, which has none of our open
/// files. The work must not use MPI. It may set itself a deadline with alarm(). An InputError is
/// thrown again here.
ChildOutcome in_child_process(const std::function<std::string()> &work);
} // namespace steadyfront
