#pragma once

#include "solvers/pencil.h"

namespace steadyfront
{
/// Some of a pencil's eigenvalues, each with a checked residual.
struct Spectrum
{
  struct Pair
  {
    /// Of a conjugate pair, the one with a positive imaginary part.
    std::complex<double> value;
    Eigen::VectorXcd vector;
    /// The search that has found it.
    std::size_t search;
  };
  /// By falling real part, or by their distance from a target.
  std::vector<Pair> pairs;

  /// Whether none is missing to the right of the last. If so, the search would have seen one to the
  /// right of the first up to this imaginary part.
  bool is_complete = false;
  double reach = 0;

  /// Arnoldi's method on the resolvent, or on Cayley's transform that takes all to the right of an
  /// edge out of the unit circle.
  struct Search
  {
    std::complex<double> shift;
    std::optional<double> edge;
    Index n_wanted;
  };
  std::vector<Search> searches;
};

/// At least `n` pairs, if there are so many. `scale` is a guess of their size.
Spectrum rightmost_eigenvalues(const Pencil &pencil, unsigned n, double scale);

Spectrum nearest_eigenvalues(const Pencil &pencil, unsigned n, std::complex<double> target);

/// What the same searches find in a pencil that differs little.
Spectrum repeated_searches(const Pencil &pencil, const std::vector<Spectrum::Search> &searches);
} // namespace steadyfront
