#pragma once

namespace steadyfront
{
/// How a search has ended.
enum class Status {
  converged,
  solved_once,
  inaccurate,
  interrupted,
  branch_lost,
  failed_audit,
  ill_posed,
  nonlinear_solver_failed,
  not_elliptic,
  out_of_range,
  out_of_steps,
  singular,
  solver_failed,
  stalled,
  tangled,
  unstable,
  vanished,
  zigzag
};

/// The word in summary.json and in Result::status.
const char *name_of(Status status);
} // namespace steadyfront
