#include "stability/forms.h"
#include "stability/point_slopes.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Nitsche's terms on one wall or part. On a part also the residual, the equations of the
/// interface's fields and of the curvature. And on either, what it adds to the functionals and
/// amounts.
class FaceForms
{
public:
  FaceForms(const Linearisation &context, const FaceTerms &faces)
      : context(context), faces(faces), problem(context.model.steady), layout(problem.layout()),
        mesh(context.front.motion().mesh), is_interface(faces.wall < 0),
        equations(is_interface ? context.model.parts[faces.part] : context.model.bulk),
        n_own(is_interface ? context.front.state().interface_fields.cols() : 0),
        n_functionals(static_cast<Index>(equations.functionals.size())),
        n_amounts(is_interface && context.invariants != nullptr
                      ? static_cast<Index>(context.invariants->amounts.size())
                      : 0),
        has_curvature(is_interface && problem.equations().needs_curvature()),
        face_table(mesh.basis, faces.rule.points), terms(point_slopes())
  {
    constant[value_channel].setOnes(faces.rule.weights.size(), 1);
    if (is_interface)
      find_end_weights();
  }

  void add(const FaceTerms::Site &site, ModeEntries &entries)
  {
    form = {};
    add_sides(site);
    if (is_interface)
      add_interface(site);
    first_sum = -1;
    for (Index k = 0; k < n_functionals + n_amounts; ++k)
      if (const Index first = form.add_test(constant, {context.numbering.first_sum + k}); k == 0)
        first_sum = first;
    for (Index q = 0; q < faces.rule.weights.size(); ++q)
      add_point(site, q);
    form.add_to(entries, context.model.has_waves);
  }

private:
  /// The extras are the functionals' integrands. On the interface, each field's flux and source
  /// follow, then the capacities.
  PointSlopes point_slopes() const
  {
    const MovingModel &model = context.model;
    const NitscheLaw law = is_interface
                               ? NitscheLaw(equations, equations.dim, model.velocities[faces.part])
                               : NitscheLaw(equations, equations.dim, faces.side,
                                            model.wall_conditions[faces.side][faces.wall],
                                            layout.walls[faces.wall].kind);
    std::vector<Term> extras;
    for (const Functional &functional : equations.functionals)
      extras.push_back(integrand_of(functional));
    if (is_interface)
      for (const Term &term : equations.interface_laws())
        extras.push_back(term);
    for (unsigned k = 0; k < n_own; ++k)
      extras.push_back(equations.interface_fields[k].lives_on(equations.part)
                           ? equations.capacity_of(max_fields + k)
                           : Term());

    const Traces &traces = context.front.traces();
    Values sizes(law.fields.size());
    for (Index k = 0; k < sizes.size(); ++k) {
      // A flow's new component is as large as the one before it.
      const unsigned f = law.fields[k] - (model.steady_places[law.fields[k]] < 0 ? 1 : 0);
      sizes[k] = traces.magnitudes[problem.equations().fields_on(
          equations.fields[f].side)[model.steady_places[f]]];
    }
    const Values own_sizes =
        n_own > 0 ? Values(traces.interface_fields.cwiseAbs().colwise().maxCoeff()) : Values();
    return {law,       extras, context.front.constants(), sizes, own_sizes, problem.geometry->size,
            layout.dim};
  }

  /// Of an integral over cells without fields: what it gains for each volume that the interface
  /// sweeps.
  Term integrand_of(const Functional &functional) const
  {
    if (!is_interface)
      return problem.integrates_over(functional, faces.side, faces.wall) ? Term(functional)
                                                                         : Term();
    if (functional.kind == Functional::Kind::at)
      return equations.absent_field_in(functional.formula) ? Term() : Term(functional);
    if (!problem.is_over_cells(functional))
      return problem.integrates_over(functional, faces.part) ? Term(functional) : Term();
    Term gain{0., functional.subject};
    for (const Side side : both_sides)
      if ((equations.is_beside[side] || !layout.has(side)) &&
          (functional.kind == Functional::Kind::volume || equations.fields_on(side).empty()))
        gain.formula =
            gain.formula +
            outward_sign(side) * problem.integrand_in(side, functional).value_or(Term()).formula;
    return gain;
  }

  /// A value at an end is that of the polynomial through its face's points.
  void find_end_weights()
  {
    const Matrix to_nodes = face_table.values.inverse();
    for (Index k = 0; k < n_functionals; ++k) {
      const Functional &functional = equations.functionals[k];
      double length = 0;
      for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges()) {
        if (functional.kind != Functional::Kind::at ||
            !mesh.touches(edge, *layout.find_boundary(functional.where)) ||
            problem.parts[mesh.patch_of(edge.face).part].absent_field_in(functional.formula))
          continue;
        Values &weights =
            end_weights[k].try_emplace(edge.face, Values::Zero(to_nodes.cols())).first->second;
        for (const InterfaceMesh::EdgePoint &point : mesh.points_on(edge, points_of(edge.face))) {
          const double share = layout.dim == 2 ? 1 : point.weight;
          weights += share * (to_nodes.transpose() * point.shapes);
          length += share;
        }
      }
      for (auto &[face, weights] : end_weights[k])
        weights /= length;
    }
  }

  Points points_of(const Index face) const
  {
    return context.front.motion().interface_points()(Eigen::all, mesh.face_points.col(face));
  }

  Shapes shapes_at(const FaceTerms::Site &site, const Points &nodes, const ShapeTable &table) const
  {
    Shapes shapes = shapes_on(nodes, table, layout.dim);
    Points places(3, site.points.size());
    for (Index q = 0; q < places.cols(); ++q)
      places.col(q) = site.points[q].position;
    if (context.model.has_waves)
      add_waves(shapes, places, layout.is_axisymmetric);
    return shapes;
  }

  /// Their fields come first among the tests and the trials, in the order of the law.
  void add_sides(const FaceTerms::Site &site)
  {
    const Dofs &dofs = context.front.dofs();
    first_shifts = {-1, -1};
    std::vector<Side> sides;
    for (const Side side : both_sides)
      if (site.contacts[side] != nullptr && context.numbering.n_nodes(side) > 0)
        sides.push_back(side);
    for (const Side side : sides) {
      const Contact *contact = site.contacts[side];
      if (cell_tables.count(contact) == 0)
        cell_tables[contact] = ShapeTable(
            dofs.basis, Points((contact->axes * faces.rule.points).colwise() + contact->origin));
      Points nodes;
      context.front.motion().cell_points(side, site.cells[side], dofs.resolution, nodes);
      cell_shapes[side] = shapes_at(site, nodes, cell_tables[contact]);
      steady[side] = context.steady_fields(side, site.cells[side]);
      for (Index k = 0; k < steady[side].cols(); ++k) {
        form.add_test(cell_shapes[side], context.field_entries(side, site.cells[side], k));
        form.add_trial(cell_shapes[side], context.field_entries(side, site.cells[side], k));
      }
    }
    for (const Side side : sides)
      for (Index d = 0; d < layout.dim; ++d)
        if (const Index first =
                form.add_trial(cell_shapes[side], context.shift_entries(side, site.cells[side], d));
            d == 0)
          first_shifts[side] = first;
    first_face_shift = first_shifts[faces.side];
  }

  void add_interface(const FaceTerms::Site &site)
  {
    const ModeNumbering &numbering = context.numbering;
    const auto entries = [&](const Index first, const Index stride) {
      std::vector<Index> result;
      for (const Index node : mesh.face_nodes.col(site.number))
        result.push_back(first + stride * node);
      return result;
    };
    face_shapes = shapes_at(site, points_of(site.number), face_table);
    residual_tests[value_channel] = site.tests.transpose();
    residual_row = form.add_test(residual_tests, entries(numbering.first_displacement, 1));
    first_face_shift = form.width();
    for (Index d = 0; d < layout.dim; ++d)
      form.add_trial(face_shapes, entries(numbering.first_interface_shift + d, 3));
    first_own = form.width();
    for (Index k = 0; k < n_own + (has_curvature ? 1 : 0); ++k) {
      const Index first = k < n_own ? numbering.first_displacement + (k + 1) * mesh.n_nodes()
                                    : numbering.first_curvature;
      form.add_test(face_shapes, entries(first, 1));
      form.add_trial(face_shapes, entries(first, 1));
    }
  }

  /// A point, and how its face changes there.
  struct MovingPoint : FacePoint
  {
    PointShift shift;
    Matrix turn = {};
    Eigen::RowVectorXd rise = {};
    /// The steady channels of the interface's fields.
    Eigen::Matrix4Xd own_fields = {};
  };

  /// Evaluates the terms, and returns the changes of their inputs.
  Matrix evaluate(const FaceTerms::Site &site, const Index q, MovingPoint &point)
  {
    Matrix changes = Matrix::Zero(terms.speed, form.width());
    changes.topLeftCorner(terms.residual, terms.residual).setIdentity();
    Eigen::Matrix4Xd fields(n_mode_channels, terms.law.fields.size());
    PerSide<Index> counts;
    for (Index k = 0; k < fields.cols(); ++k) {
      const Side side = equations.fields[terms.law.fields[k]].side;
      fields.col(k) =
          channels_at(cell_shapes[side], q, steady[side].col(counts[side]++), layout.dim);
      changes.middleRows<3>(n_mode_channels * k) -=
          PointShift(layout, point.position, first_shifts[side], form.width())
              .turned(fields.col(k).head<3>());
    }
    point.own_fields.resize(n_mode_channels, n_own);
    for (Index k = 0; k < n_own; ++k) {
      point.own_fields.col(k) = channels_at(
          face_shapes, q,
          context.front.state().interface_fields(mesh.face_nodes.col(site.number), k), layout.dim);
      const Vec3 gradient = point.own_fields.col(k).head<3>();
      auto own =
          changes.middleRows<n_mode_channels>(terms.first_interface_field + n_mode_channels * k);
      own.middleCols<n_mode_channels>(first_own + n_mode_channels * k).setIdentity();
      own.topRows<3>() -=
          point.shift.turned(gradient) +
          point.frame.col(0) * Eigen::RowVectorXd(gradient.transpose() * point.turn);
    }
    changes.middleRows<3>(terms.first_position) = point.shift.values;
    changes.middleRows<3>(terms.first_normal) = point.turn;
    if (has_curvature)
      changes(terms.curvature, first_own + n_mode_channels * n_own + value_channel) = 1;
    terms.evaluate(point, fields, point.own_fields);
    return changes;
  }

  void add_point(const FaceTerms::Site &site, const Index q)
  {
    MovingPoint point{site.points[q],
                      {layout, site.points[q].position, first_face_shift, form.width()}};
    const Vec3 normal = point.frame.col(0);
    point.shift.keep_to_face(normal);
    point.turn = -point.shift.turned(normal);
    point.rise = normal.transpose() * point.shift.values;

    const Matrix changes = evaluate(site, q, point);
    const Matrix plain = terms.slopes.leftCols(terms.speed) * changes;
    const Matrix with_area = plain + terms.values * point.shift.spread(),
                 by_rate = terms.slopes.col(terms.speed) * point.rise;

    LocalForm::Weights &weights = form.next_point();
    weights.stiffness.topRows(terms.residual) = point.weight * with_area.topRows(terms.residual);
    weights.mass.topRows(terms.residual) = point.weight * by_rate.topRows(terms.residual);
    for (Index k = 0; k < n_functionals; ++k) {
      auto row = weights.stiffness.row(first_sum + n_mode_channels * k + value_channel);
      const Index output = terms.first_extra + k;
      if (problem.is_over_cells(equations.functionals[k]))
        row = point.weight * terms.values[output] * point.rise;
      else if (equations.functionals[k].kind != Functional::Kind::at)
        row = point.weight * with_area.row(output);
      else if (const auto end = end_weights[k].find(site.number); end != end_weights[k].end())
        row = end->second[q] * plain.row(output);
    }
    if (!is_interface)
      return;
    // These tests have the point's weight in them.
    weights.stiffness.row(residual_row + value_channel) = with_area.row(terms.residual);
    weights.mass.row(residual_row + value_channel) = by_rate.row(terms.residual);
    for (Index k = 0; k < n_own; ++k)
      add_own_field(k, point, with_area, by_rate, weights);
    if (has_curvature)
      add_curvature(point, weights.stiffness);
    add_amounts(mesh.face_nodes(0, site.number), point, weights.stiffness);
  }

  /// The change of an interface field times the area.
  Eigen::RowVectorXd gain_of(const Index k, const MovingPoint &point) const
  {
    Eigen::RowVectorXd gain = point.own_fields(value_channel, k) * point.shift.spread();
    gain[first_own + n_mode_channels * k + value_channel] += 1;
    return point.weight * gain;
  }

  /// Its rate of change is that of its amount on a patch that moves with the nodes, so that its
  /// total is conserved.
  void add_own_field(const Index k, const MovingPoint &point, const Matrix &with_area,
                     const Matrix &by_rate, LocalForm::Weights &weights) const
  {
    const Index row = residual_row + n_mode_channels * (k + 1),
                first_law = terms.first_extra + n_functionals,
                law = first_law + n_mode_channels * k;
    const Vec3 flux = terms.values.segment<3>(law);
    weights.stiffness.middleRows<n_mode_channels>(row) =
        -point.weight * with_area.middleRows<n_mode_channels>(law);
    weights.stiffness.middleRows<3>(row) +=
        point.weight * (point.shift.along(flux) + flux.dot(point.frame.col(0)) * point.turn);
    const double capacity = terms.values[first_law + n_mode_channels * n_own + k];
    weights.mass.middleRows<n_mode_channels>(row) =
        -point.weight * by_rate.middleRows<n_mode_channels>(law);
    weights.mass.middleRows<3>(row) +=
        capacity * point.weight * point.own_fields(value_channel, k) * point.shift.values;
    weights.mass.row(row + value_channel) += capacity * gain_of(k, point);
  }

  /// ∫ κ ψ, less what waves add to it. Curvature::slopes_by_position() has the rest.
  void add_curvature(const MovingPoint &point, Matrix &weights) const
  {
    const Index row = residual_row + n_mode_channels * (n_own + 1);
    weights.row(row + value_channel) = point.weight * point.curvature * point.shift.spread();
    weights(row + value_channel, first_own + n_mode_channels * n_own + value_channel) +=
        point.weight;
    if (context.model.has_waves)
      weights.row(row + 2) = point.weight * point.turn.row(2);
  }

  void add_amounts(const Index node, const MovingPoint &point, Matrix &weights) const
  {
    for (Index k = 0; k < n_amounts; ++k) {
      const Invariants::Amount &amount = context.invariants->amounts[k];
      auto row = weights.row(first_sum + n_mode_channels * (n_functionals + k) + value_channel);
      if (amount.side)
        row = outward_sign(*amount.side) * amount.shape[node] * point.weight * point.rise;
      for (Index f = 0; f < n_own; ++f)
        row += amount.shape[(f + 1) * mesh.n_nodes() + node] * gain_of(f, point);
    }
  }

  const Linearisation &context;
  const FaceTerms &faces;
  const Problem &problem;
  const Layout &layout;
  const InterfaceMesh &mesh;
  const bool is_interface;
  const Equations &equations;
  /// The first counts the interface's own fields.
  const Index n_own, n_functionals, n_amounts;
  const bool has_curvature;
  const ShapeTable face_table;
  PointSlopes terms;
  std::map<const Contact *, ShapeTable> cell_tables;
  /// By functional and face.
  std::map<Index, std::map<Index, Values>> end_weights;
  Shapes constant;

  // Of the present face.
  LocalForm form;
  PerSide<Shapes> cell_shapes;
  Shapes face_shapes, residual_tests;
  PerSide<Matrix> steady;
  /// The first channels of some trial functions, or -1. The curvature follows the interface's
  /// fields.
  PerSide<Index> first_shifts;
  Index first_face_shift = -1, first_own = -1;
  /// The same for test functions. Those of the interface's fields and of the curvature follow the
  /// residual's.
  Index residual_row = -1, first_sum = -1;
};
} // namespace

void add_face_forms(const Linearisation &context, const FaceTerms &faces, ModeEntries &entries)
{
  FaceForms forms(context, faces);
  for (const FaceTerms::Site &site : faces.sites())
    forms.add(site, entries);
}
} // namespace steadyfront
