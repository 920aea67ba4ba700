#pragma once

#include "iteration/invariants.h"
#include "stability/local_form.h"
#include "stability/mode_numbering.h"

namespace steadyfront
{
/// What the forms of a disturbance are made from. They are the derivatives of the steady problem's,
/// without its upwinding in cells. The fields are those at the nodes, which move.
struct Linearisation
{
  const Front &front;
  const MovingModel &model;
  const ModeNumbering &numbering;

  /// Null with waves. The changes of the amounts follow those of the functionals.
  const Invariants *invariants;

  /// Of a side's nodes in one cell: the entries of a field, or of one coordinate of their shifts.
  std::vector<Index> field_entries(Side side, const CellAddress &cell, Index place) const;
  std::vector<Index> shift_entries(Side side, const CellAddress &cell, Index direction) const;
  Matrix steady_fields(Side side, const CellAddress &cell) const;
};

/// The shift ξ at one point, as rows that act on the channels of a form's trial functions.
struct PointShift
{
  /// `first` is the first channel of its first coordinate.
  PointShift(const Layout &layout, const Vec3 &place, Index first, Index width);

  /// From now on, derivatives are along a face with this normal.
  void keep_to_face(const Vec3 &normal);

  /// (∇ξ)ᵀ v, which a gradient v loses at fixed nodal values.
  Matrix turned(const Vec3 &vector) const;
  /// (v·∇) ξ, which the weights v on a test function's gradient lose.
  Matrix along(const Vec3 &vector) const;
  /// The relative change of the volume or the area.
  Eigen::RowVectorXd spread() const;

  Matrix values;
  /// For each coordinate, its derivatives.
  std::array<Matrix, 3> gradients;
};

/// On this rank's cells and faces.
void add_cell_forms(const Linearisation &context, Side side, ModeEntries &entries);
void add_face_forms(const Linearisation &context, const FaceTerms &faces, ModeEntries &entries);

// The next two are for all ranks' faces together.
/// The weak curvature's change within the plane, with its ends and junctions.
void add_curvature_slopes(const Linearisation &context, Triplets &entries);
/// What the conditions at the ends add to the equations of the interface's fields, and to those
/// that replace them.
void add_end_slopes(const Linearisation &context, Triplets &entries, Triplets &replacements);
} // namespace steadyfront
