#include "base/status.h"

namespace steadyfront
{
const char *name_of(const Status status)
{
  switch (status) {
  case Status::converged:
    return "converged";
  case Status::solved_once:
    return "solved once";
  case Status::inaccurate:
    return "inaccurate";
  case Status::interrupted:
    return "interrupted";
  case Status::branch_lost:
    return "branch lost";
  case Status::failed_audit:
    return "failed audit";
  case Status::ill_posed:
    return "ill-posed";
  case Status::nonlinear_solver_failed:
    return "nonlinear solver failed";
  case Status::not_elliptic:
    return "not elliptic";
  case Status::out_of_range:
    return "out of range";
  case Status::out_of_steps:
    return "out of steps";
  case Status::singular:
    return "singular";
  case Status::solver_failed:
    return "solver failed";
  case Status::stalled:
    return "stalled";
  case Status::tangled:
    return "tangled";
  case Status::unstable:
    return "unstable";
  case Status::vanished:
    return "vanished";
  case Status::zigzag:
    return "zigzag";
  }
  return "";
}
} // namespace steadyfront
