#include "geometry/motion/tangential_motion.h"

#include "geometry/motion/elastic_interior.h"

namespace steadyfront
{
TangentialMotion::TangentialMotion(const SparseMatrix &stiffness,
                                   const std::vector<Points> &tangents)
    : along(direction_matrix(tangents))
{
  if (along.cols() == 0)
    return;
  Triplets entries;
  for (Index j = 0; j < stiffness.outerSize(); ++j)
    for (SparseMatrix::InnerIterator entry(stiffness, j); entry; ++entry)
      for (Index d = 0; d < 3; ++d)
        entries.emplace_back(3 * entry.row() + d, 3 * j + d, entry.value());
  SparseMatrix reduced =
      along.transpose() * (sparse_matrix(along.rows(), along.rows(), entries) * along);
  reduced.diagonal() *= 1 + 1e-12; // A cylinder could slide along itself.
  solver.emplace(reduced);
}

Points TangentialMotion::slide(const Points &forces) const
{
  Points shifts = Points::Zero(3, forces.cols());
  if (solver)
    shifts.reshaped() =
        -(along * Values(solver->solve(along.transpose() * Values(forces.reshaped()))));
  return shifts;
}
} // namespace steadyfront
