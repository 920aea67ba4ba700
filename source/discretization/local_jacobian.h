#pragma once

#include "discretization/coupled_system.h"
#include "discretization/ties.h"

#include <map>

namespace steadyfront
{
/// The Jacobian of (F, R) by the fields and the interface, if no nodes move but those on the
/// interface. It is sparse, and differs from the true one by a discretisation error.
class LocalJacobian
{
public:
  /// `damping` is added to R's derivative by the interface. The rows of held nodes are those of the
  /// identity, and a follower's is its tie. Each unknown of the interface is changed by its entry
  /// of `probes`. Throws Failure if it is singular.
  LocalJacobian(CoupledSystem &system, const Values &solution, const Values &probes,
                const SparseMatrix &damping, const std::map<Index, double> &held,
                const Ties &ties = {});

  /// In place. Every rank has all of `interface`.
  void solve(Values &fields, Values &interface) const;

private:
  class Rows;

  const Distribution &of_fields;
  /// The interface's unknowns follow the fields' on the last rank.
  std::unique_ptr<Distribution> of_all;
  std::unique_ptr<Preconditioner> factors;
};
} // namespace steadyfront
