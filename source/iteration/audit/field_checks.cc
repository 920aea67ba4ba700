#include "base/parallel.h"
#include "base/text.h"
#include "iteration/audit/audit.h"
#include "model/functions.h"
#include "model/table_reach.h"

namespace steadyfront
{
namespace
{
constexpr double most_leak = 5e-3, most_imbalance = 1e-3, most_beyond_table = 1e-2,
                 most_solver_error = 1e-6;

/// Where next to nothing passes through, these shares of what the field could drive count as the
/// throughput. A flow's is the larger, since it may circulate inside.
constexpr double least_flow_share = 1e-2, least_flux_share = 1e-4;

/// Measures the fields with a system of its own, so that the solver's is left as it is.
class FieldAudit
{
public:
  explicit FieldAudit(const Front &front)
      : front(front), problem(front.problem()), equations(problem.equations()),
        traces(front.traces()), system(front.fixed().coupled_system().without_jacobian(problem)),
        fields(front.state().fields)
  {
    system->place(placement_of(problem, front.motion(), front.constants(),
                               front.fixed().coupled_system().placed().tests,
                               front.state().interface_fields),
                  true);
  }

  Check solver_error()
  {
    Residuals residuals;
    system->assemble(fields, residuals, Linearization::none);
    const double error = front.fixed().solver().error_for(residuals.fields);
    const Settings &settings = front.settings();
    return {"solver_error", "", error,
            std::max({most_solver_error, settings.tolerance,
                      settings.accuracy.value_or(0) / problem.geometry->size}),
            "the fields miss their equations by " + scientific(error, 1) +
                " of their size, although the solver has reported success. Set "
                "Discretization/Linear solver = direct, or check the model for terms that nearly "
                "cancel."};
  }

  void add_balances(const unsigned f, const bool is_steady, std::vector<Check> &checks)
  {
    const FieldEquation &field = equations.fields[f];
    const bool is_flow = field.role == Role::pressure;
    Values sources = Values::Zero(2);
    if (!is_flow && !is_zero(field.source.formula))
      sources = system->integrals(
          field.side, fields,
          {field.source, {named_call("abs", {field.source.formula}), field.source.subject}});
    const double throughput = std::max(
        {(traces.gross_outflows.col(f).sum() + sources[1]) / 2, least_throughput(f), 1e-300});
    const std::string subject = is_flow ? name_of(field.side) : field.name,
                      what = is_flow ? "the " + subject + " side's flow"
                                     : "the flux of " + in_quotes(subject);

    const double imbalance = std::abs(traces.outflows.col(f).sum() - sources[0]) / throughput;
    checks.push_back({"balance", subject, imbalance, most_imbalance,
                      what + " does not balance: " + number(100 * imbalance, 2) +
                          "% of it is lost or gained inside. Check that the walls' data can "
                          "balance, and lower Iteration/Tolerance."});
    for (unsigned part = 0; part < problem.parts.size() && is_steady; ++part) {
      if (!is_impermeable(f, problem.parts[part]))
        continue;
      const double leak = std::abs(traces.part_outflows(part, f)) / throughput;
      const InterfaceMesh::Range nodes = traces.surface->mesh.nodes_of(part);
      const Vec3 place = traces.surface->position(
          nodes.first + place_of_largest(traces.residual.segment(nodes.first, nodes.size)));
      const std::string &name = problem.parts[part].part;
      checks.push_back(
          {"leak", name.empty() ? subject : joined({subject, name}, " on "), leak, most_leak,
           number(100 * leak, 2) + "% of " + what +
               " crosses the interface, which should let nothing pass, most of all near " +
               point_text(place.data(), equations.dim) +
               ". Use smaller cells there, and check that the walls' data balance."});
    }
  }

  void add_tables(std::vector<Check> &checks)
  {
    for (const Side side : problem.layout().sides()) {
      std::vector<Formula> inside;
      for (const unsigned f : equations.fields_on(side)) {
        const FieldEquation &field = equations.fields[f];
        inside.insert(inside.end(),
                      {field.source.formula, field.flux[0], field.flux[1], field.flux[2]});
      }
      measure_tables(inside,
                     [&](const auto &observer) { system->observe_cells(side, fields, observer); });
      for (int wall = 0; wall < static_cast<int>(problem.wall_conditions[side].size()); ++wall)
        measure_tables(formulas_of(problem.wall_conditions[side][wall]), [&](const auto &observer) {
          system->observe_faces(
              [&](const FaceTerms &terms) { return terms.wall == wall && terms.side == side; },
              fields, observer);
        });
    }
    for (unsigned part = 0; part < problem.parts.size(); ++part) {
      std::vector<Formula> formulas = formulas_of(problem.parts[part].interface_conditions);
      for (const Term &law : problem.parts[part].interface_laws())
        formulas.push_back(law.formula);
      measure_tables(formulas, [&](const auto &observer) {
        system->observe_faces(
            [&](const FaceTerms &terms) { return terms.wall < 0 && terms.part == part; }, fields,
            observer);
      });
    }
    for (const auto &[table, farthest] : tables)
      checks.push_back({"table_range", farthest.name, farthest.reach, most_beyond_table,
                        table + " is read beyond its ends, by " + number(farthest.reach, 2) +
                            " times its range at " +
                            point_text(farthest.place.data(), equations.dim) +
                            ", and is constant there. Extend it, or check the units of its "
                            "argument."});
  }

private:
  struct Farthest
  {
    std::string name;
    double reach = 0;
    Vec3 place = Vec3::Zero();
  };

  template <typename Terms>
  static std::vector<Formula> formulas_of(const Terms &terms)
  {
    std::vector<Formula> formulas;
    formulas.reserve(terms.size());
    for (const Term &term : terms)
      formulas.push_back(term.formula);
    return formulas;
  }

  void measure_tables(const std::vector<Formula> &formulas,
                      const std::function<void(const PointObserver &)> &visit)
  {
    MPI_Comm comm = system->distribution().comm;
    for (const auto &[table, formula] : table_reaches(formulas)) {
      const FormulaProgram reach({formula});
      Farthest &own = tables[table.second + ": the table " + in_quotes(table.first)];
      own.name = table.first;
      visit([&](const Variables &variables, double) {
        if (const double found = reach(variables); found > own.reach) {
          own.reach = found;
          own.place = Vec3::Map(&variables[slot::position]);
        }
      });
      const double most = reduced(own.reach, MPI_MAX, comm);
      const double holder = reduced(own.reach == most ? rank_of(comm) : 0, MPI_MAX, comm);
      broadcast(own.place.data(), 3, static_cast<unsigned>(holder), comm);
      own.reach = most;
    }
  }

  double least_throughput(const unsigned f) const
  {
    const FieldEquation &field = equations.fields[f];
    const double area = traces.surface->area();
    if (field.role == Role::pressure)
      return least_flow_share * traces.magnitudes[equations.flows[field.side]->first] * area;
    const double diffusivity =
        FormulaProgram({held_derivative(field.flux[0], slot::gradient(f, 0))})(
            traces.variables(traces.values.rows() / 2));
    return std::isfinite(diffusivity) ? least_flux_share * std::abs(diffusivity) *
                                            traces.magnitudes[f] / problem.geometry->size * area
                                      : 0;
  }

  static bool is_impermeable(const unsigned f, const Equations &part)
  {
    const FieldEquation &field = part.fields[f];
    for (std::size_t row = 0; row < part.interface_conditions.size(); ++row)
      if (field.role == Role::pressure
              ? part.is_material(row) && part.kinematic_side(row) == field.side
              : part.insulated_field(row) == f)
        return true;
    return false;
  }

  const Front &front;
  const Problem &problem;
  const Equations &equations;
  const Traces &traces;
  const std::unique_ptr<CoupledSystem> system;
  Values fields;
  /// By the start of any message about each.
  std::map<std::string, Farthest> tables;
};
} // namespace

std::vector<Check> check_fields(const Front &front, const bool is_steady)
{
  FieldAudit fields(front);
  std::vector<Check> checks = {fields.solver_error()};
  const Equations &equations = front.problem().equations();
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (equations.fields[f].role != Role::velocity)
      fields.add_balances(f, is_steady, checks);
  fields.add_tables(checks);
  return checks;
}
} // namespace steadyfront
