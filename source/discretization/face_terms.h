#pragma once

#include "discretization/bulk_terms.h"
#include "discretization/nitsche.h"

#include <list>

namespace steadyfront
{
/// Where the meshes stand, and what follows from that at the interface's nodes.
struct Placement
{
  const MeshMotion *motion = nullptr;
  /// Empty unless a condition uses it.
  Values curvature;
  /// If not empty, the residual's test functions are ψ + upwind·∇ψ.
  Points upwind;
};

/// The Nitsche terms on this rank's faces of the interface, or of one wall on one side.
/// Their Jacobian is kept as a small matrix at each quadrature point.
class FaceTerms
{
public:
  /// The interface.
  FaceTerms(const Dofs &dofs, NitscheLaw law);

  FaceTerms(const Dofs &dofs, NitscheLaw law, Side side, int wall);

  void set_geometry(const Placement &placement, double gamma);

  /// What an observer is shown after the law's evaluation at each point.
  struct View
  {
    const NitscheLaw &law;
    const FacePoint &point;
    const Matrix &state;
    /// On the interface: the face, the point's number, and the residual's weighted test functions.
    Index face, q;
    const Matrix &tests;
  };
  using Observer = std::function<void(const View &)>;

  /// On the interface, it also adds to the moments of R.
  void assemble(const Values &solution, Values &residual, Values &moments,
                Linearization linearization);
  void observe(const Values &solution, const Observer &observer);

  void add_product(const Values &vector, Values &result) const;
  void export_rows(const LinearSystem::RowSink &sink) const;

  /// The same for the moments' derivative by the fields. Its rows are the interface's nodes.
  void add_moment_product(const Values &vector, Values &moments) const;
  void export_moment_rows(const LinearSystem::RowSink &sink) const;

  /// As BulkTerms::differentiate(), for the residual and for the moments. Node n + k stands for the
  /// curvature at node k, where n is their number.
  void differentiate(const Values &solution, const Values &probes, const SlopeSink &residual_sink,
                     const SlopeSink &moment_sink);

  /// NitscheLaw::response_to_pressure() for the minus side's, the plus side's and both, at most.
  Eigen::Array3d pressure_responses = Eigen::Array3d::Zero();

  /// As BulkMatrix::add_block_diagonal(). Each interface node's couplings between all fields go to
  /// its column of `glued_blocks`.
  void add_block_diagonal(Matrix &blocks, Matrix &glued_blocks) const;

  const GaussRule rule;
  /// Negative for the interface.
  const int wall;
  /// Of a wall.
  const Side side = Side::minus;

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
    /// On the interface: the weighted test functions (rows) at the points, and R's slopes there.
    Matrix tests, residual_slopes;
  };

  Neighbour neighbour(Side side, const CellAddress &cell, const unsigned *nodes,
                      const Contact &contact, Index first_field);
  void set_geometry(Face &face, Neighbour &cell, const Points &nodes) const;
  void set_interface_data(Face &face) const;
  /// Sets `tested` and `residuals` from `channels`.
  void evaluate(Face &face, Linearization linearization);
  /// The face's residual for each neighbour's fields in turn, and then its moments.
  Values local_residual(Face &face, const Values &solution);
  void gather(const Face &face, const Values &vector) const;
  void scatter(const Face &face, Values &vector) const;
  Matrix field_block(const Face &face, const Neighbour &row, Index i, const Neighbour &column,
                     Index j) const;

  const Dofs &dofs;
  NitscheLaw law;
  std::list<std::pair<Contact, ShapeTable>> tables;
  std::vector<Face> faces;
  Placement placement;
  double gamma = 0;
  const Matrix face_shapes;
  Matrix state;
  Values residuals;
  /// One row for each channel at each point, and one column for each field.
  mutable Matrix channels, tested;
  mutable Values nodal;
};
} // namespace steadyfront
