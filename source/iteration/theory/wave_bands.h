#pragma once

#include "geometry/surface.h"

#include <mpi.h>

namespace steadyfront
{
/// Splits functions on the interface into bands of wave numbers, with Helmholtz filters. The ranks
/// share the filters out, so its functions are collective.
class WaveBands
{
public:
  WaveBands(const Surface &surface, double lowest, double highest, MPI_Comm comm);

  /// One column for each band. They sum to the function.
  Matrix split(const Values &function) const;

  /// Damps the waves of functions (columns) that are shorter than about this length.
  Matrix smoothed(const Matrix &functions, double length) const;

  /// Turns the values of a symbol at `wave_numbers` into weights on the bands. The relative error
  /// is least for symbols of about these sizes, between those wave numbers too.
  Matrix fit_for(const Values &sizes) const;

  Index size() const { return static_cast<Index>(wave_numbers.size()); }

  std::vector<double> wave_numbers;
  double area;

private:
  /// The share of a wave that goes into each band.
  Values shares_of(double wave_number) const;

  /// Calls `job` for each of this rank's filters, on threads.
  void for_own_filters(const std::function<void(Index)> &job) const;

  const MPI_Comm comm;
  std::vector<double> cutoffs_squared;
  SparseMatrix mass;
  std::vector<std::optional<SymmetricSolver>> filters;
};

/// The growth rate λ of ripples.
struct BandRates
{
  /// For each band and node: the real part, then the imaginary part along each tangent.
  std::vector<Eigen::MatrixX3d> in_bands;
  /// The mean real part for the shortest waves, on each part of the interface.
  std::vector<double> fastest;
};
} // namespace steadyfront
