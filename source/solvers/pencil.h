#pragma once

#include "base/sparse.h"
#include "solvers/linear_system.h"

namespace steadyfront
{
/// The eigenvalue problem (A + σ B) z = 0, whose B may be singular. Every rank has all of it.
struct Pencil
{
  SparseMatrix stiffness, mass;
  /// For each unknown. Those of one kind have the same units.
  std::vector<unsigned> kinds;
  MPI_Comm comm;
};

/// What acts on real and then imaginary parts as a complex matrix does.
SparseMatrix as_real_matrix(const SparseMatrix &real, const SparseMatrix &imaginary);

/// The real part of -(A + s B)⁻¹ B. For a real s its eigenvalues are 1/(σ - s).
class Resolvent
{
public:
  /// If s is an eigenvalue, it takes one nearby. Throws Failure if those are too.
  Resolvent(const Pencil &pencil, std::complex<double> wanted_shift);

  Values operator()(const Values &vector) const;

  std::complex<double> shift;

private:
  const Pencil &pencil;
  std::unique_ptr<Distribution> distribution;
  std::unique_ptr<Preconditioner> factors;
};
} // namespace steadyfront
