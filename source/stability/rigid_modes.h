#pragma once

#include "stability/mode_numbering.h"

namespace steadyfront
{
/// Whether a mode shifts or turns the interface as a whole. Also if it leaves it where it is, as
/// the spin of a round drop does.
bool is_rigid(const Surface &surface, double wave, const Eigen::VectorXcd &displacement);

/// A creeping flow that nothing holds could drift at any speed, which would make every σ an
/// eigenvalue. This adds a drag on those rigid motions of one cell that no force acts
/// against, so it changes no other mode.
void add_drag_on_drift(const Front &front, const ModeNumbering &numbering, double wave,
                       SparseMatrix &stiffness);
} // namespace steadyfront
