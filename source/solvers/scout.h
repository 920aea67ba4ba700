#pragma once

#include "base/dense.h"

#include <functional>
#include <vector>

namespace steadyfront
{
/// Arnoldi's process without restarts. It converges nothing, but says where an operator may have
/// eigenvalues and where it has none.
class Scout
{
public:
  Scout(std::function<Values(const Values &)> product, const Values &start);

  /// It stops early once its space is invariant.
  void advance_to(Index n_steps);

  struct Sighting
  {
    std::complex<double> value;
    double residual;
  };
  /// The Ritz values.
  std::vector<Sighting> sightings() const;

  /// The most that the start can hold of an eigenvector with this eigenvalue, as a share. It is one
  /// over the root of Christoffel's function.
  double most_share(std::complex<double> value) const;

private:
  const std::function<Values(const Values &)> product;
  Matrix basis, hessenberg;
  Index size = 0;
  bool is_exhausted = false;
};
} // namespace steadyfront
