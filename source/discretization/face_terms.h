#pragma once

#include "discretization/nitsche.h"

#include <list>

namespace steadyfront
{
/// The Nitsche terms on this rank's faces of the interface, or of one wall on one side.
/// Their Jacobian is kept as a small matrix at each quadrature point.
class FaceTerms
{
public:
  /// The interface.
  FaceTerms(const Dofs &dofs, NitscheLaw law);

  FaceTerms(const Dofs &dofs, NitscheLaw law, Side side, int wall);

  void set_geometry(const MeshMotion &motion, double gamma);

  /// Is shown the law after each evaluation, with the point, the interface face and the point's
  /// number.
  using Observer =
      std::function<void(const NitscheLaw &, const FacePoint &, const Matrix &state, Index, Index)>;

  void assemble(const Values &solution, Values &residual, Linearization linearization);
  void observe(const Values &solution, const Observer &observer);

  void add_product(const Values &vector, Values &result) const;
  void export_rows(const LinearSystem::RowSink &sink) const;

  /// As BulkMatrix::add_block_diagonal(). Each interface node's couplings between all fields go to
  /// its column of `glued_blocks`.
  void add_block_diagonal(Matrix &blocks, Matrix &glued_blocks) const;

  const GaussRule rule;
  /// Negative for the interface.
  const int wall;

private:
  /// The cell on one side of a face.
  struct Neighbour
  {
    Side side;
    CellAddress cell;
    const unsigned *nodes;
    Contact contact;
    const ShapeTable *table;
    /// The side's first field among those of the law, and how many it has.
    Index first_field, n_fields;
    /// Each shape function (column) in each channel at each point.
    Matrix shapes;
  };

  struct Face
  {
    Index number;
    std::vector<Neighbour> neighbours;
    std::vector<FacePoint> points;
    /// NitscheLaw::jacobian times the weight, for each point in turn.
    Matrix jacobians;
  };

  Neighbour neighbour(Side side, const CellAddress &cell, const unsigned *nodes,
                      const Contact &contact, Index first_field);
  void set_geometry(Face &face, Neighbour &cell, const Points &nodes, double gamma) const;
  void gather(const Face &face, const Values &vector) const;
  void scatter(const Face &face, Values &vector) const;
  Matrix field_block(const Face &face, const Neighbour &row, Index i, const Neighbour &column,
                     Index j) const;

  const Dofs &dofs;
  NitscheLaw law;
  std::list<std::pair<Contact, ShapeTable>> tables;
  std::vector<Face> faces;
  /// One row for each channel at each point, and one column for each field.
  mutable Matrix channels, tested;
  mutable Values nodal;
};
} // namespace steadyfront
