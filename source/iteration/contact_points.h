#pragma once

#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// Nodes where the interface meets a wall whose Dirichlet data meet the residual's condition
/// wherever the node is, as at a dam's exit point. The residual cannot place such a node, so it
/// continues the interface from its neighbours instead.
class ContactPoints
{
public:
  ContactPoints(const Problem &problem, const InterfaceMesh &mesh);

  /// Finds out which contact points are of this kind now.
  void update(const Problem &problem, const MeshMotion &motion, const Traces &traces,
              const Values &velocity);

  /// Gives each such node the value of its neighbour.
  void mend_residual(Values &residual) const;

  /// The displacement, with each such node on the continuation of its neighbours.
  Values continued(const MeshMotion &motion, Values displacement) const;

private:
  struct Contact
  {
    unsigned point;
    PerSide<std::set<int>> walls;
    /// Points on a line away from the wall.
    std::vector<unsigned> stencil;
    bool is_blind = false;
  };

  void find_stencil(Contact &contact, const Points &points) const;

  const InterfaceMesh &mesh;
  std::map<unsigned, Contact> contacts;
  std::vector<std::set<unsigned>> neighbours;
};
} // namespace steadyfront
