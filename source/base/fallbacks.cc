#include "base/fallbacks.h"

#include <utility>

namespace steadyfront
{
namespace
{
thread_local FallbackLog *current_log = nullptr;
}

const char *name_of(const Fallback fallback)
{
  switch (fallback) {
  case Fallback::slope_not_finite:
    return "slope_not_finite";
  case Fallback::point_step_halved:
    return "point_step_halved";
  case Fallback::newton_step_halved:
    return "newton_step_halved";
  case Fallback::picard_steps:
    return "picard_steps";
  case Fallback::blind_picard_step:
    return "blind_picard_step";
  case Fallback::fields_at_rounding:
    return "fields_at_rounding";
  case Fallback::preconditioner_replaced:
    return "preconditioner_replaced";
  case Fallback::algebraic_multigrid_to_direct:
    return "algebraic_multigrid_to_direct";
  case Fallback::multigrid_to_direct:
    return "multigrid_to_direct";
  case Fallback::theory_to_factors:
    return "theory_to_factors";
  case Fallback::step_solve_unconverged:
    return "step_solve_unconverged";
  case Fallback::step_without_theory:
    return "step_without_theory";
  case Fallback::step_cut_short:
    return "step_cut_short";
  case Fallback::step_undone:
    return "step_undone";
  case Fallback::reference_undone:
    return "reference_undone";
  case Fallback::remeshing_retried:
    return "remeshing_retried";
  case Fallback::remeshing_failed:
    return "remeshing_failed";
  case Fallback::next_velocity:
    return "next_velocity";
  case Fallback::coarse_mesh_failed:
    return "coarse_mesh_failed";
  }
  return "";
}

void FallbackLog::add(const Fallback fallback, const std::string &cause)
{
  ++counts[static_cast<std::size_t>(fallback)];
  if (cause.empty())
    return;
  const std::lock_guard guard(lock);
  causes[static_cast<std::size_t>(fallback)] = cause;
}

std::size_t FallbackLog::count(const Fallback fallback) const
{
  return counts[static_cast<std::size_t>(fallback)];
}

std::string FallbackLog::cause(const Fallback fallback) const
{
  const std::lock_guard guard(lock);
  return causes[static_cast<std::size_t>(fallback)];
}

FallbackScope::FallbackScope(FallbackLog *log) : outer(std::exchange(current_log, log)) {}

FallbackScope::~FallbackScope()
{
  current_log = outer;
}

FallbackLog *FallbackScope::current()
{
  return current_log;
}

void note_fallback(const Fallback fallback, const std::string &cause)
{
  if (current_log != nullptr)
    current_log->add(fallback, cause);
}
} // namespace steadyfront
