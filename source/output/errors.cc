#include "output/errors.h"

#include "base/parallel.h"
#include "discretization/interface_fields.h"
#include "geometry/facets.h"
#include "iteration/find_interface.h"
#include "model/point_values.h"

namespace steadyfront
{
namespace
{
constexpr double short_way = 1e-5;

bool is_vertex(const Basis &basis, const Index node)
{
  const Index3 digits = basis.digits(node);
  return std::all_of(digits.begin(), digits.end(),
                     [&](const unsigned digit) { return digit % basis.degree == 0; });
}

Errors interface_errors(const Front &front, const std::function<double(const Vec3 &)> &distance)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  MPI_Comm comm = front.dofs().distribution->comm;
  const Matrix between =
      ShapeTable(mesh.basis, GaussRule(mesh.basis.dim, 2 * mesh.basis.degree + 3).points).values;
  double at_vertices = 0, everywhere = 0;
  fail_together(comm, [&] {
    for (const Dofs::GluedFace &glued : front.dofs().glued_faces) {
      const Points nodes =
          front.motion().interface_points()(Eigen::all, mesh.face_points.col(glued.face));
      for (Index i = 0; i < nodes.cols(); ++i)
        if (is_vertex(mesh.basis, i))
          at_vertices = std::max(at_vertices, distance(nodes.col(i)));
      for (Index q = 0; q < between.rows(); ++q)
        everywhere = std::max(everywhere, distance(nodes * between.row(q).transpose()));
    }
  });
  return {{"interface", reduced(at_vertices, MPI_MAX, comm)},
          {"interface_everywhere", reduced(std::max(everywhere, at_vertices), MPI_MAX, comm)}};
}

/// `expected` takes a node of the interface.
double interface_field_error(const Front &front, const Index field,
                             const std::function<double(Index)> &expected)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  double error = 0;
  for (Index face = 0; face < mesh.n_faces(); ++face)
    for (Index i = 0; i < mesh.basis.size(); ++i)
      if (const Index node = mesh.face_nodes(i, face);
          is_vertex(mesh.basis, i) && lives_at(front.problem(), mesh, field, node))
        error =
            std::max(error, std::abs(front.state().interface_fields(node, field) - expected(node)));
  return error;
}

/// `expected` takes a vertex's position and the index of the field's unknown there.
double field_error(const Front &front, const unsigned field,
                   const std::function<double(const Vec3 &, Index)> &expected)
{
  const Dofs &dofs = front.dofs();
  const Side side = front.problem().equations().fields[field].side;
  const std::vector<unsigned> on_side = front.problem().equations().fields_on(side);
  const Index offset = std::find(on_side.begin(), on_side.end(), field) - on_side.begin();
  double error = 0;
  fail_together(dofs.distribution->comm, [&] {
    const Resolution corners{dofs.resolution.along, dofs.resolution.across, 1};
    std::vector<bool> is_seen(dofs.distribution->n_local());
    Points nodes;
    for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
      front.motion().cell_points(side, dofs.sides[side].cells[cell], corners, nodes);
      for (Index v = 0; v < nodes.cols(); ++v)
        if (const Index unknown = dofs.nodes_of(side, cell)[dofs.basis.corner(v)] + offset;
            !is_seen[unknown]) {
          is_seen[unknown] = true;
          error = std::max(
              error, std::abs(front.state().fields[unknown] - expected(nodes.col(v), unknown)));
        }
    }
  });
  return reduced(error, MPI_MAX, dofs.distribution->comm);
}
} // namespace

Errors measure_errors(const Front &front, const ExactSolution &exact)
{
  const Equations &equations = front.problem().equations();
  const unsigned dim = front.problem().layout().dim;
  Errors errors;
  if (exact.interface) {
    TermValues level({*exact.interface}, {0, 1, 2});
    errors = interface_errors(front, [&](const Vec3 &point) {
      Vec3 foot = point;
      level.evaluate(variables_at(foot, front.constants()), equations, dim);
      for (int iteration = 0; iteration < 3; ++iteration) {
        const Vec3 gradient = level.slopes(0, 3).transpose();
        if (gradient.isZero(0))
          return std::abs(level.value(0)) + (foot - point).norm();
        foot -= level.value(0) / gradient.squaredNorm() * gradient;
        // What the next step would add is of second order.
        if (const double way = (foot - point).norm();
            way < short_way * front.problem().geometry->size ||
            !level.try_at(variables_at(foot, front.constants())))
          break;
      }
      return (foot - point).norm();
    });
  }
  for (const auto &[field, term] : exact.fields) {
    TermValues values({term}, {});
    const auto exact_at = [&](const Vec3 &point, Index) {
      values.evaluate(variables_at(point, front.constants()), equations, dim);
      return values.value(0);
    };
    errors.emplace_back(
        equations.field(field).name,
        field < max_fields
            ? field_error(front, field, exact_at)
            : interface_field_error(front, field - max_fields, [&](const Index node) {
                return exact_at(front.traces().surface->position(node), node);
              }));
  }
  return errors;
}

Errors measure_errors(const Front &front, const Front &reference)
{
  const Facets shape = Stage(reference).facets;
  Errors errors = interface_errors(
      front, [&](const Vec3 &point) { return (shape.nearest(point).point - point).norm(); });

  Values expected = front.state().fields;
  MeshTransfer(reference.dofs(), front.dofs()).interpolate(reference.state().fields, expected);
  front.dofs().distribution->update_ghosts(expected);
  const Equations &equations = front.problem().equations();
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    errors.emplace_back(
        equations.fields[f].name,
        field_error(front, f, [&](const Vec3 &, Index unknown) { return expected[unknown]; }));
  if (equations.interface_fields.empty())
    return errors;
  const Matrix carried = carried_fields(front.problem(), reference.traces(), front.motion());
  for (Index k = 0; k < carried.cols(); ++k)
    errors.emplace_back(
        equations.interface_fields[k].name,
        interface_field_error(front, k, [&](const Index node) { return carried(node, k); }));
  return errors;
}
} // namespace steadyfront
