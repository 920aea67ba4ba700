#include "discretization/terms/cell_integrator.h"
#include "discretization/terms/stabilization.h"
#include "model/written_out.h"
#include "stability/forms.h"

namespace steadyfront
{
namespace
{
/// -(q, ∇φ) - (f, φ) + (c ∂u/∂t, φ) on one side, and the integrals over it.
class CellForms
{
public:
  CellForms(const Linearisation &context, const Side side)
      : context(context), side(side), equations(context.model.bulk),
        layout(context.front.problem().layout()), fields(equations.fields_on(side)),
        n(static_cast<Index>(fields.size())),
        geometry(context.front.dofs().basis, layout.is_axisymmetric),
        table(geometry.basis, geometry.rule.points),
        variables(variables_at(Vec3::Zero(), context.front.constants()))
  {
    std::vector<Term> terms;
    std::vector<unsigned> slots;
    for (const unsigned f : fields) {
      for (unsigned d = 0; d < 3; ++d) {
        terms.push_back({equations.fields[f].flux[d], equations.subject_of_flux(f, f)});
        slots.push_back(slot::gradient(f, d));
      }
      terms.push_back(equations.fields[f].source);
      slots.push_back(slot::value(f));
    }
    slots.insert(slots.end(), {slot::position, slot::position + 1, slot::position + 2});
    const Problem &problem = context.model.steady;
    for (std::size_t k = 0; k < equations.functionals.size(); ++k)
      if (const Functional &own = equations.functionals[k];
          own.kind == Functional::Kind::integral && problem.is_over_cells(own))
        if (const std::optional<Term> integrand = problem.integrand_in(side, own)) {
          terms.push_back(*integrand);
          sums.push_back(context.numbering.first_sum + static_cast<Index>(k));
        }
    laws = TermValues(terms, slots);

    terms.clear();
    for (const unsigned f : fields)
      terms.push_back(equations.capacity_of(f));
    if (const std::optional<FlowEquation> &flow = equations.flows[side]) {
      terms.push_back(flow->viscosity);
      pressure = std::find(fields.begin(), fields.end(), flow->pressure()) - fields.begin();
      top_modes = Stabilization(geometry.basis).top_modes;
    }
    for (Term &term : terms)
      term.formula = without_stand_ins(term.formula, equations);
    coefficients = TermValues(terms, {});
    constant[value_channel].setOnes(table.values.rows(), 1);
  }

  void add(const CellAddress &cell, ModeEntries &entries)
  {
    Points nodes;
    context.front.motion().cell_points(side, cell, context.front.dofs().resolution, nodes);
    geometry.reinit(nodes);
    variables[slot::material(side)] = layout.blocks[side][cell.block].material;
    Shapes shapes = shapes_on(nodes, table, layout.dim);
    if (context.model.has_waves)
      add_waves(shapes, geometry.positions, layout.is_axisymmetric);

    LocalForm form;
    for (Index k = 0; k < n; ++k) {
      form.add_test(shapes, context.field_entries(side, cell, k));
      form.add_trial(shapes, context.field_entries(side, cell, k));
    }
    for (const Index row : sums)
      form.add_test(constant, {row});
    for (Index d = 0; d < layout.dim; ++d)
      form.add_trial(shapes, context.shift_entries(side, cell, d));

    const Matrix steady = context.steady_fields(side, cell);
    Eigen::Matrix4Xd channels(n_mode_channels, n);
    double compliance = 0;
    Vec3 pressure_gradient = Vec3::Zero();
    for (Index q = 0; q < geometry.weights.size(); ++q) {
      for (Index k = 0; k < n; ++k)
        channels.col(k) = channels_at(shapes, q, steady.col(k), layout.dim);
      add_point(q, channels, {layout, geometry.positions.col(q), n_mode_channels * n, form.width()},
                form.next_point());
      if (pressure >= 0) {
        compliance += geometry.weights[q] / coefficients.value(n);
        pressure_gradient +=
            geometry.weights[q] / geometry.weights.sum() * channels.col(pressure).head<3>();
      }
    }
    form.add_to(entries, context.model.has_waves);
    if (pressure >= 0)
      add_pressure_penalty(cell, compliance, pressure_gradient, entries.stiffness[0]);
  }

private:
  void add_point(const Index q, const Eigen::Matrix4Xd &channels, const PointShift &shift,
                 LocalForm::Weights &weights)
  {
    const Index n_rows = n_mode_channels * n;
    Matrix changes = Matrix::Identity(n_rows + 3, shift.values.cols());
    changes.bottomRows<3>() = shift.values;
    Vec3::Map(&variables[slot::position]) = geometry.positions.col(q);
    for (Index k = 0; k < n; ++k) {
      set_gradient(variables, fields[k], channels.col(k).head<3>());
      variables[slot::value(fields[k])] = channels(value_channel, k);
      changes.middleRows<3>(n_mode_channels * k) -= shift.turned(channels.col(k).head<3>());
    }
    laws.evaluate(variables, equations, layout.dim);
    coefficients.evaluate(variables, equations, layout.dim);

    const double weight = geometry.weights[q];
    const Matrix terms =
        weight * (laws.slopes(0, changes.rows()) * changes + laws.values() * shift.spread());
    weights.stiffness.topRows(n_rows) = -terms.topRows(n_rows);
    for (Index k = 0; k < n; ++k) {
      const Index first = n_mode_channels * k;
      weights.stiffness.middleRows<3>(first) +=
          weight * shift.along(laws.values().segment<3>(first));
      weights.mass.row(first + value_channel) =
          weight * coefficients.value(k) *
          (changes.row(first + value_channel) -
           channels.col(k).head<3>().transpose() * shift.values);
    }
    for (Index k = 0; k < static_cast<Index>(sums.size()); ++k)
      weights.stiffness.row(n_rows + n_mode_channels * k + value_channel) = terms.row(n_rows + k);
  }

  /// It spares the change that nodes see by moving through the steady pressure.
  void add_pressure_penalty(const CellAddress &cell, const double compliance, const Vec3 &gradient,
                            Triplets &entries) const
  {
    const std::vector<Index> rows = context.field_entries(side, cell, pressure);
    const auto add_block = [&](const std::vector<Index> &columns, const double factor) {
      for (Index j = 0; j < top_modes.cols(); ++j)
        for (Index i = 0; i < top_modes.rows(); ++i)
          entries.emplace_back(rows[i], columns[j], factor * top_modes(i, j));
    };
    add_block(rows, -compliance);
    for (Index d = 0; d < layout.dim; ++d)
      add_block(context.shift_entries(side, cell, d), compliance * gradient[d]);
  }

  const Linearisation &context;
  const Side side;
  const Equations &equations;
  const Layout &layout;
  const std::vector<unsigned> fields;
  const Index n;
  CellGeometry geometry;
  const ShapeTable table;
  Variables variables;
  /// Each field's flux and source, then the integrands. The second has the capacities, then any
  /// viscosity.
  TermValues laws, coefficients;
  /// The integrals' rows, and their test function.
  std::vector<Index> sums;
  Shapes constant;
  Index pressure = -1;
  Matrix top_modes;
};
} // namespace

void add_cell_forms(const Linearisation &context, const Side side, ModeEntries &entries)
{
  if (context.numbering.n_nodes(side) == 0)
    return;
  CellForms forms(context, side);
  for (const CellAddress &cell : context.front.dofs().sides[side].cells)
    forms.add(cell, entries);
}
} // namespace steadyfront
