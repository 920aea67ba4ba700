#pragma once

#include "base/threads.h"
#include "discretization/dofs.h"
#include "discretization/kernels/sum_factorization.h"

#include <deque>

namespace steadyfront
{
/// The cells on one side of a set of faces. Each is turned so that the face's coordinates come
/// first, and the last runs inward from the face.
struct Flank
{
  Side side;
  /// The side's first field among those of the faces, and how many it has.
  Index first_field, n_fields;
  /// For each face, the nodes of its cell.
  std::vector<unsigned> nodes;
};

/// For jobs of `length` nodes each.
ScatterSchedule schedule_for(const std::vector<Flank> &flanks, std::size_t length);

/// The Jacobian of FaceTerms, kept as a small matrix at each point and applied without a matrix.
class FaceOperator
{
public:
  /// `n_channels` are those of NitscheLaw. On the interface, the faces are consecutive from
  /// `first_face` on.
  FaceOperator(const Dofs &dofs, const std::vector<Flank> &flanks, Index n_channels,
               Index first_face);

  /// For each point and channel after the value, its direction in the cell's coordinates.
  void set_directions(std::size_t flank, std::size_t face, const Points &given);

  void set_jacobian(std::size_t face, Index q, double weight, const Matrix &given);

  void add_product(const Values &vector, Values &result) const;

  /// As CellOperator's. Column k of `glued` gets the couplings between the two flanks at the
  /// interface's node k.
  void add_block_diagonal(Matrix &diagonals, Matrix &glued) const;

  void export_rows(const SparseRows::RowSink &sink) const;

private:
  /// From the channels of SumFactorization, field by field, to the weights on them.
  void apply_at_points(std::size_t batch, const double *channels, double *tested) const;

  /// That as a dense matrix at each point, column by column.
  void dense_weights(std::size_t batch, Lanes &weights) const;

  void add_diagonal(std::size_t batch, const Flank &flank, const Flank &other, Index i, Index j,
                    const Lanes &weights, Matrix &diagonals, Matrix &glued) const;

  const double *weights_of(const Lanes &weights, const Index i, const unsigned a, const Index j,
                           const unsigned b) const
  {
    return &weights[((j * (dim + 1) + b) * n_fields * (dim + 1) + i * (dim + 1) + a) * size];
  }

  std::size_t n_faces_in(const std::size_t batch) const
  {
    return std::min(width, n_faces - batch * width);
  }

  const Dofs &dofs;
  const std::vector<Flank> &flanks;
  const SumFactorization factorization;
  const unsigned dim;
  const Index n_fields, n_channels, first_face;
  /// `size` doubles hold one channel on a batch.
  const std::size_t width, n_nodes, n_points, size, n_faces;
  const ScatterSchedule schedule;
  std::deque<PointwiseMatrix> directions;
  PointwiseMatrix jacobian;
};
} // namespace steadyfront
