#pragma once

#include "solvers/rightmost.h"
#include "solvers/scout.h"

#include <random>

namespace steadyfront
{
/// A resolvent's eigenvalue below this share of the largest belongs to an infinite σ.
constexpr double least_inverse = 1e-7;

/// An invariant subspace of a pencil that grows with each search, and is left out of the next. Its
/// vectors have only the unknowns that B reads.
class FoundSpace
{
public:
  FoundSpace(const Pencil &pencil, double shift);

  /// Only before the first search. The first shift also gives the eigenvalues in the end.
  void start_at(double shift);
  double first_shift() const { return first->shift.real(); }
  Index n_left() const { return basis.rows() - basis.cols(); }

  /// From noise, on a resolvent whose eigenvalues are 1/(σ - shift). The shift may change a little.
  Scout scout(double &shift);

  /// Adds those of the wanted eigenvectors that converge.
  void search(Spectrum::Search wanted);

  /// Pairs whose residuals are too large are left out, and leave it incomplete.
  Spectrum spectrum() const;

private:
  std::shared_ptr<const Resolvent> resolvent_at(std::complex<double> shift);
  Values noise();
  Values whole_product(const Resolvent &resolvent, const Values &vector) const;
  Values product(const Resolvent &resolvent, const Values &vector) const;
  Values without_found(const Values &vector) const
  {
    return vector - basis * (basis.transpose() * vector);
  }
  /// A part of a unit vector.
  void add(const Values &part);

  const Pencil &pencil;
  std::vector<Index> stored;
  Values scales;
  std::shared_ptr<const Resolvent> first, latest;
  /// Orthonormal columns, the first resolvent's products with them, and the search that has added
  /// each.
  Matrix basis, images;
  std::vector<std::size_t> finders;
  std::vector<Spectrum::Search> searches;
  std::minstd_rand random; // NOLINT(cert-msc32-c,cert-msc51-cpp): all ranks must agree.
};
} // namespace steadyfront
