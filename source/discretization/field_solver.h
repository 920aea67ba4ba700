#pragma once

#include "base/failure.h"
#include "discretization/system_cache.h"
#include "solvers/ageing.h"

#include <steadyfront/settings.h>

namespace steadyfront
{
/// Rounding keeps a relative error from falling much below this.
constexpr double attainable_error = 1e-14;

/// Solves with the Jacobian that a system has assembled last, by GMRES. Errors are root-mean-square
/// ones, relative to each field's size.
class FieldSolver
{
public:
  FieldSolver(const CoupledSystem &system, const Settings &settings, SystemCache &cache);

  struct Correction
  {
    Values change;
    double error;
    unsigned iterations;
  };

  /// Newton's correction to these fields. It stops at the error `target`, or well above that once
  /// the error has fallen by `reduction`. Throws Failure if the system is singular.
  Correction solve(const Values &fields, const Values &residual, double target, double reduction);

  /// Makes a preconditioner if there is none yet.
  void prepare(const Values &fields);

  /// After a solve: the size of a change, and that of the correction for another residual.
  double norm(const Values &change) const;
  double error_for(const Values &residual) const { return norm(preconditioned(residual)); }

  /// After the fields have changed otherwise than by a solve.
  void rescale(const Values &fields) { update_scales(fields, fields); }

  /// After a solve: each unknown's size.
  const Values &scales() const { return sizes; }

  /// Null before the first solve.
  const Preconditioner *preconditioner() const { return current.get(); }
  bool uses_multigrid() const { return use_multigrid; }

  /// If set, its preconditioner takes the place of all coarser levels in multigrid.
  const FieldSolver *level_below = nullptr;
  Ageing ageing;
  /// A smoother serves while the interface stays within this distance.
  double smoother_range = 0;

private:
  void renew(const Values &fields);
  void adapt();
  void give_up_multigrid(const std::string &cause);
  unsigned most_iterations() const;
  Values preconditioned(const Values &residual) const;
  void update_scales(const Values &fields, const Values &change);

  const CoupledSystem &system;
  const Settings &settings;
  SystemCache &cache;
  bool use_multigrid;
  std::unique_ptr<Preconditioner> current;
  Values sizes;
  /// Where the interface stood when the smoother was made.
  Points adapted_at;
};

/// With the likely cause.
Failure singular_problem(const Equations &equations);
} // namespace steadyfront
