#pragma once

#include "discretization/operators/face_operator.h"
#include "discretization/terms/bulk_terms.h"
#include "discretization/terms/nitsche.h"
#include "geometry/surface.h"

#include <list>

namespace steadyfront
{
/// How the residual velocity's test functions differ from the shape functions ψ.
struct TestFunctions
{
  /// If not empty, they are ψ + upwind·∇ψ.
  Points upwind;
  /// If not empty, the share of each function (row) on each face (column) that its nearest
  /// neighbour takes on too. A sum of those that count then gives the whole flux, so that nothing
  /// leaks.
  Matrix handed_on;
};

/// Where the meshes and the unknown constants stand, and what follows from that at the interface's
/// nodes.
struct Placement
{
  const MeshMotion *motion = nullptr;
  Values constants;
  /// Empty unless a condition uses it.
  Values curvature;
  TestFunctions tests;
  /// It may be null if there is no curvature.
  std::shared_ptr<const Surface> surface = nullptr;
  /// A column for each.
  Matrix interface_fields = {};
};

/// The Nitsche terms on this rank's faces of one part of the interface, or of one wall on one side.
class FaceTerms
{
public:
  FaceTerms(const Dofs &dofs, const NitscheLaw &law, unsigned part);
  FaceTerms(const Dofs &dofs, const NitscheLaw &law, Side side, int wall);

  void place(const Placement &placement, double gamma);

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

  /// On the interface, it also adds to the moments. See Residuals.
  void assemble(const Values &solution, Values &residual, Values &moments,
                Linearization linearization);
  void observe(const Values &solution, const Observer &observer);

  /// A face as it is placed, for other forms than the steady one.
  struct Site
  {
    /// On the interface.
    Index number;
    std::vector<FacePoint> points;
    /// See View::tests.
    Matrix tests;
    /// The cells behind it. The contacts' origins and axes place it on them.
    PerSide<CellAddress> cells = {};
    PerSide<const Contact *> contacts = {};
  };
  std::vector<Site> sites() const;

  /// After a linearisation.
  const FaceOperator &jacobian() const { return *linearized; }

  /// The moments' derivative by the fields. Its rows are the interface's nodes.
  void add_moment_product(const Values &vector, Values &moments) const;
  void export_moment_rows(const LinearSystem::RowSink &sink) const;

  /// As BulkTerms::differentiate(), for the residual and for the moments. The columns are the
  /// nodes' displacements, then each field of the interface, then the curvature.
  void differentiate(const Values &solution, const Values &probes, const SlopeSink &residual_sink,
                     const SlopeSink &moment_sink);
  /// The moments of the interface's fields by the sides' unknowns. Each field has one probe.
  void differentiate_laws(Values solution, const Values &probes, const SlopeSink &sink);

  /// NitscheLaw::response_to_pressure() for the minus side's, the plus side's and both, at most.
  Eigen::Array3d pressure_responses() const;

  const GaussRule rule;
  /// Negative for the interface.
  const int wall;
  /// Of a wall.
  const Side side = Side::minus;
  /// Of the interface.
  const unsigned part = 0;

private:
  FaceTerms(const Dofs &dofs, const NitscheLaw &law, Side side, int wall, unsigned part);

  /// The cell on one flank of a face.
  struct Neighbour
  {
    CellAddress cell;
    /// For each node of the turned cell, its number in the Basis.
    const std::vector<Index> *order;
    /// See FaceOperator::set_directions().
    Points directions;
  };

  struct Face
  {
    /// Its place in the flanks' lists, and its number on the interface.
    std::size_t index;
    Index number;
    std::vector<Neighbour> neighbours;
    std::vector<FacePoint> points = {};
    /// On the interface: the upwind weights in the face's coordinates, and R's slopes.
    Points leans = {};
    Matrix residual_slopes = {};
    /// The gradient and the value of each of the interface's fields (rows) at the points.
    Matrix interface_fields = {};
  };

  /// What one thread needs to work on one face.
  struct Workspace
  {
    NitscheLaw law;
    /// The flattened state and NitscheLaw::tested, with a column for each point.
    Matrix states = {}, tested = {};
    /// The weighted test functions (rows) at the points, and R there.
    Matrix tests = {};
    Values residuals = {};
    /// The flux and the source of each of the interface's fields, and their values at the points.
    TermValues laws = {};
    Matrix law_values = {};
    Matrix state = {}, channels = {};
    Values nodal = {};
    Points nodes = {};
    Eigen::Array3d pressure_responses = Eigen::Array3d::Zero();
  };

  void add_neighbour(std::size_t flank, const CellAddress &cell, const unsigned *nodes,
                     const Contact &contact);
  const unsigned *nodes_of(const Face &face, const std::size_t flank) const
  {
    return &flanks[flank].nodes[face.index * dofs.basis.size()];
  }
  void find_interface_faces();
  void find_wall_faces();

  /// On threads, which never work on faces with common nodes at once.
  void for_each_face(const std::function<void(std::size_t, Workspace &)> &job) const;

  /// `nodes` are in the order of the Basis.
  void set_geometry(Face &face, std::size_t flank, const Points &nodes, Workspace &work) const;
  void set_interface_data(Face &face) const;
  /// Those of the shape functions along the interface.
  Points shape_gradients(const Face &face, Index q) const;
  void set_interface_fields(Face &face) const;
  /// Evaluates the law at one point, for the states that were gathered.
  void evaluate_at(const Face &face, Index q, Linearization linearization, Workspace &work) const;
  /// ∫ (div q - f) ψ without the ends, for each of the interface's fields (columns).
  Matrix law_moments(const Face &face, const Workspace &work) const;
  /// A coarser level has other nodes than the motion, and no use for its moments.
  bool is_finest() const { return &dofs.interface == &placement.motion->mesh; }

  void gather(const Face &face, const Values &vector, Workspace &work) const;
  void find_tests(const Face &face, Workspace &work) const;
  void hand_on_tests(const Face &face, Matrix &tests) const;
  void evaluate(Face &face, Linearization linearization, Workspace &work);

  /// Puts one field's residual on the turned cell into `work.nodal`.
  void integrate(const Face &face, std::size_t flank, Index field, Workspace &work) const;

  /// The face's residual for each field in turn, and then its moments.
  Values local_residual(Face &face, const Values &solution);

  const Dofs &dofs;
  const Index n_fields, n_channels, n_interface_fields;
  const SumFactorization factorization;
  const ShapeTable face_shapes;
  std::list<std::pair<Contact, std::vector<Index>>> orders;
  std::vector<Flank> flanks;
  std::vector<Face> faces;
  std::optional<FaceOperator> linearized;
  Placement placement;
  double gamma = 0;
  std::optional<ScatterSchedule> schedule;
  mutable std::vector<Workspace> workspaces;
};
} // namespace steadyfront
