#pragma once

#include <functional>
#include <string>

namespace steadyfront
{
struct ChildOutcome
{
  enum class End { returned, crashed, timed_out };

  End end;
  std::string text;
};

/// Runs work that may crash, hang or eat memory in a process of its own, and returns its text. The
/// work must not use MPI. It may set itself a deadline with alarm().
ChildOutcome in_child_process(const std::function<std::string()> &work);
} // namespace steadyfront
