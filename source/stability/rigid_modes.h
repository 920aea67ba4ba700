#pragma once

#include "stability/mode_numbering.h"

namespace steadyfront
{
/// Whether a mode shifts or turns the interface as a whole. Also if it leaves it where it is, as
/// the spin of a round drop does.
bool is_rigid(const Surface &surface, double wave, const Eigen::VectorXcd &displacement);

/// A creeping flow that nothing holds could drift at any speed, which would make every σ an
/// eigenvalue. This is a drag on the rigid motions of one cell, to be added to the stiffness. No
/// force acts against it, so it changes no other mode.
SparseMatrix drag_on_drift(const Front &front, const ModeNumbering &numbering,
                           const SparseMatrix &stiffness, double wave);
} // namespace steadyfront
