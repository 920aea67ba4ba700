#pragma once

#include "iteration/invariants.h"
#include "solvers/pencil.h"
#include "stability/mode_numbering.h"

namespace steadyfront
{
/// A mode's complex amplitudes.
struct ModeShape
{
  /// Along the normal, at each of the interface's nodes.
  Eigen::VectorXcd displacement;
  /// Of the interface's fields, as State has them, and of the sides' at fixed places, in the steady
  /// problem's global numbering.
  Eigen::VectorXcd interface_fields, fields;
};

/// The equations (A + σ B) z = 0 of a small disturbance z exp(σ t) of a steady front. Every rank
/// has all of them.
class LinearDynamics
{
public:
  /// Either for the wave 0, or for all others. Throws InputError if the model does not say what
  /// those do.
  LinearDynamics(Front &front, bool has_waves);

  /// It is real. Without swirl, the flow across the plane is a sine where all else is a cosine.
  /// With it, the vectors have the real parts and then the imaginary ones.
  Pencil pencil(double wave) const;
  bool is_doubled() const;

  /// The amplitudes of exp(i k z) in an eigenvector of the pencil.
  Eigen::VectorXcd amplitudes(const Eigen::VectorXcd &vector) const;
  ModeShape shape_of(const Eigen::VectorXcd &amplitudes) const;

private:
  using WaveMatrices = std::array<SparseMatrix, 3>;

  void assemble();
  SparseMatrix find_shifts(Triplets &replacements);
  SparseMatrix row_combinations(Triplets &replacements) const;
  void add_constraint_rows(Triplets &combinations) const;
  void add_constant_columns(Triplets &entries, Triplets &replacements) const;
  void hold_floating_pressures();
  SparseMatrix at_wave(const WaveMatrices &powers, double wave) const;
  Index n_amounts() const
  {
    return invariants ? static_cast<Index>(invariants->amounts.size()) : 0;
  }
  Index n_constants() const { return invariants ? front.constants().size() : 0; }

  const Front &front;
  const MovingModel model;
  const StepEquations step;
  /// Empty with waves, which change no total and no unknown constant.
  const std::optional<Invariants> invariants;
  const ModeNumbering numbering;
  /// From the displacements to the shifts of the interface's nodes.
  SparseMatrix shifts;
  /// From the unknowns to the changes that the sides' nodes see by moving through the steady
  /// fields.
  SparseMatrix carried;

  WaveMatrices stiffness, mass;
  /// For each unknown: its field, and whether that is a flow's new component.
  std::vector<unsigned> kinds;
  std::vector<bool> is_across;
};
} // namespace steadyfront
