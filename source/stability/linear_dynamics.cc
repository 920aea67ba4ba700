#include "stability/linear_dynamics.h"

#include "base/heartbeat.h"
#include "base/parallel.h"
#include "base/timing.h"
#include "discretization/test_functions.h"
#include "iteration/local_model.h"
#include "model/derivatives.h"
#include "stability/forms.h"
#include "stability/node_shifts.h"
#include "stability/rigid_modes.h"

namespace steadyfront
{
namespace
{
constexpr double share_of_constant = 3e-6;

std::unique_ptr<CoupledSystem> placed_system(const Front &front, const MovingModel &model,
                                             const Values &constants)
{
  auto system =
      std::make_unique<CoupledSystem>(front.cache()->dofs(front.dofs().resolution), model.steady,
                                      model.steady_velocity, front.settings().penalty, false);
  system->place(placement_of(model.steady, front.motion(), constants,
                             test_functions(model.steady, front.motion(), front.traces(),
                                            model.steady_velocity),
                             front.state().interface_fields),
                true);
  return system;
}

void add_column(const Values &column, const Index first_row, const Index place, Triplets &entries)
{
  for (Index i = 0; i < column.size(); ++i)
    if (column[i] != 0)
      entries.emplace_back(first_row + i, place, column[i]);
}
} // namespace

LinearDynamics::LinearDynamics(Front &front, const bool has_waves)
    : front(front), model(front, has_waves), step(LocalModel(front).equations()),
      invariants(has_waves ? std::nullopt : std::optional<Invariants>(front)),
      numbering(front, model, n_constants() + n_amounts(),
                static_cast<Index>(model.bulk.functionals.size()) + n_amounts()),
      kinds(numbering.n_unknowns), is_across(numbering.n_unknowns)
{
  const PhaseTimer timer(Phase::assembly);
  for (Index k = numbering.first_displacement; k < numbering.n_unknowns; ++k)
    kinds[k] = max_fields + (k - numbering.first_displacement) / front.motion().mesh.n_nodes();
  for (const Side side : both_sides) {
    const std::vector<unsigned> fields = model.bulk.fields_on(side);
    for (Index k = 0; k < static_cast<Index>(fields.size()); ++k)
      for (Index node = 0; node < numbering.n_nodes(side); ++node) {
        const bool is_velocity = model.bulk.fields[fields[k]].role == Role::velocity;
        kinds[numbering.field(side, node, k)] =
            is_velocity ? model.bulk.flows[side]->first : fields[k];
        is_across[numbering.field(side, node, k)] = model.steady_places[fields[k]] < 0;
      }
  }
  assemble();
  if (!has_waves)
    hold_floating_pressures();
}

/// Returns the matrix that gives all entries from the unknowns.
SparseMatrix LinearDynamics::find_shifts(Triplets &replacements)
{
  carried.resize(numbering.n_unknowns, numbering.n_unknowns);
  Triplets entries;
  for (Index k = 0; k < numbering.n_unknowns; ++k)
    entries.emplace_back(k, k, 1);
  shifts = interface_shifts(front, step.targets);
  add_entries(shifts, numbering.first_interface_shift, numbering.first_displacement, entries);
  for (const Side side : both_sides) {
    if (numbering.n_nodes(side) == 0)
      continue;
    const SideShifts rule = side_shifts(front, numbering, side);
    Triplets own;
    add_entries(rule.by_interface * shifts, 0, numbering.first_displacement, own);
    const Index first_free = numbering.first_free_shift(side);
    add_entries(rule.by_vertices, 0, first_free, own);
    for (Index k = 0; k < rule.by_neighbours.rows(); ++k) {
      replacements.emplace_back(first_free + k, first_free + k, 1);
      kinds[first_free + k] = std::numeric_limits<unsigned>::max();
    }
    add_entries(-rule.by_neighbours, first_free, numbering.first_shift(side), replacements);

    const SparseMatrix of_side = sparse_matrix(rule.by_interface.rows(), numbering.n_unknowns, own);
    add_entries(of_side, numbering.first_shift(side), 0, entries);
    carried += SparseMatrix(steady_gradients(front, numbering, side) * of_side);
  }
  return sparse_matrix(numbering.n_entries, numbering.n_unknowns, entries);
}

/// Returns the matrix that makes the equations of all rows. Those of ties and targets replace some.
SparseMatrix LinearDynamics::row_combinations(Triplets &replacements) const
{
  const Index first = numbering.first_displacement;
  std::vector<bool> is_replaced(numbering.first_of_border);
  Triplets entries;
  for (const auto &[entry, target] : step.targets) {
    is_replaced[first + entry] = true;
    replacements.emplace_back(first + entry, first + entry, 1);
  }
  for (const Tie &tie : step.ties) {
    const bool is_held = step.targets.count(tie.follower) > 0;
    is_replaced[first + tie.follower] = true;
    if (!is_held)
      replacements.emplace_back(first + tie.follower, first + tie.follower, 1);
    for (Index k = 0; k < tie.weights.size(); ++k) {
      if (!is_held)
        replacements.emplace_back(first + tie.follower, first + tie.leaders[k], -tie.weights[k]);
      if (step.targets.count(tie.leaders[k]) == 0)
        entries.emplace_back(first + tie.leaders[k], first + tie.follower, tie.shares[k]);
    }
  }
  for (Index row = 0; row < numbering.first_of_border; ++row)
    if (!is_replaced[row])
      entries.emplace_back(row, row, 1);
  if (invariants)
    add_constraint_rows(entries);
  return sparse_matrix(numbering.n_unknowns, numbering.n_entries, entries);
}

void LinearDynamics::add_constraint_rows(Triplets &combinations) const
{
  const std::vector<Term> &constraints = model.bulk.constraints;
  const Values &functionals = front.traces().functionals;
  const auto n_constraints = static_cast<Index>(constraints.size());
  Variables numbers = variables_at(Vec3::Zero(), front.constants());
  numbers.functionals.assign(functionals.begin(), functionals.end());
  for (Index row = 0; row < n_constraints; ++row)
    for (Index k = 0; k < functionals.size(); ++k)
      combinations.emplace_back(
          numbering.first_of_border + row, numbering.first_sum + k,
          FormulaProgram({derivative_by_functional(constraints[row].formula, k)})(numbers));
  add_entries(invariants.value().gap_slopes().sparseView(),
              numbering.first_of_border + n_constraints, numbering.first_sum + functionals.size(),
              combinations);
}

/// And those of the multipliers, which take up what rounding and discretisation leave of a
/// conservation law.
void LinearDynamics::add_constant_columns(Triplets &entries, Triplets &replacements) const
{
  const Index first = numbering.first_displacement;
  for (Index k = 0; k < n_constants(); ++k)
    for (const double way : {-1., 1.}) {
      const double size = way * share_of_constant * step.parameters[k].scale,
                   factor = 1 / (2 * size);
      const Index column = numbering.first_of_border + k;
      const auto system =
          placed_system(front, model, front.constants() + size * Values::Unit(n_constants(), k));
      Values fields = front.state().fields;
      Residuals residuals;
      system->assemble(fields, residuals, Linearization::none);
      const Traces traces = system->traces(fields);
      add_column(factor * (numbering.from_steady() *
                           front.dofs().distribution->gathered(residuals.fields)),
                 0, column, entries);
      add_column(factor * residuals.moments, first, column, entries);
      add_column(factor * traces.constraints, numbering.first_of_border, column, replacements);
      std::map<Index, double> targets = targets_of(model.steady, front.motion(), traces);
      for (const auto &[entry, target] : step.targets)
        replacements.emplace_back(first + entry, column,
                                  -factor * targets.try_emplace(entry, target).first->second);
    }
  for (Index k = 0; k < n_amounts(); ++k)
    add_column(step.multipliers.rightCols(n_amounts()).col(k), first,
               numbering.first_of_border + n_constants() + k, entries);
}

void LinearDynamics::assemble()
{
  Triplets shared, replacements;
  const SparseMatrix spread = find_shifts(replacements);
  const std::unique_ptr<CoupledSystem> system = placed_system(front, model, front.constants());
  const Linearisation context{front, model, numbering, invariants ? &*invariants : nullptr};
  MPI_Comm comm = front.dofs().distribution->comm;
  ModeEntries own;
  for (const Side side : both_sides) {
    Heartbeat::beat();
    fail_together(comm, [&] { add_cell_forms(context, side, own); });
  }
  for (const FaceTerms &faces : system->face_terms()) {
    Heartbeat::beat();
    fail_together(comm, [&] { add_face_forms(context, faces, own); });
  }

  if (numbering.first_curvature < numbering.first_of_border)
    add_curvature_slopes(context, shared);
  add_end_slopes(context, shared, replacements);
  add_constant_columns(shared, replacements);
  if (rank_of(comm) == 0)
    own.stiffness[0].insert(own.stiffness[0].end(), shared.begin(), shared.end());

  const SparseMatrix combinations = row_combinations(replacements);
  const auto condensed = [&](Triplets &entries) {
    const SparseMatrix whole =
        sparse_matrix(numbering.n_entries, numbering.n_entries, std::exchange(entries, {}));
    return summed_over_ranks(combinations * SparseMatrix(whole * spread), comm);
  };
  for (std::size_t power = 0; power < stiffness.size(); ++power) {
    stiffness[power] = condensed(own.stiffness[power]);
    mass[power] = condensed(own.mass[power]);
  }
  stiffness[0] +=
      SparseMatrix(sparse_matrix(numbering.n_unknowns, numbering.n_entries, replacements) * spread);
}

/// A level that neither the walls nor the conditions see would make every σ an eigenvalue.
void LinearDynamics::hold_floating_pressures()
{
  const CoupledSystem &system = front.fixed().coupled_system();
  const auto hold = [&](const Side side) {
    const Index entry = numbering.field(side, 0, system.pressure_of(side));
    stiffness[0].coeffRef(entry, entry) *= 2;
  };
  std::vector<Side> seen;
  for (const std::vector<Side> &sides : system.floating_pressures())
    for (const Side side : sides) {
      const std::vector<InterfaceCondition> &conditions = model.bulk.interface_conditions;
      if (std::any_of(conditions.begin(), conditions.end(), [&](const Term &term) {
            return depends_on(term.formula, slot::value(model.bulk.flows[side]->pressure()));
          }))
        seen.push_back(side);
      else
        hold(side);
    }
  if (seen.size() == 2)
    hold(seen[0]);
}

bool LinearDynamics::is_doubled() const
{
  const PerSide<std::optional<FlowEquation>> &flows = model.steady.given.flows;
  return model.has_waves && ((flows.minus && flows.minus->n_components == 3) ||
                             (flows.plus && flows.plus->n_components == 3));
}

SparseMatrix LinearDynamics::at_wave(const WaveMatrices &powers, const double wave) const
{
  const SparseMatrix even = powers[0] + wave * wave * powers[2];
  if (is_doubled())
    return as_real_matrix(even, wave * powers[1]);
  Values signs(numbering.n_unknowns);
  for (Index k = 0; k < signs.size(); ++k)
    signs[k] = is_across[k] ? wave : -wave;
  return even + signs.asDiagonal() * powers[1];
}

Pencil LinearDynamics::pencil(const double wave) const
{
  Pencil result{at_wave(stiffness, wave), at_wave(mass, wave), kinds,
                front.dofs().distribution->comm};
  if (is_doubled())
    result.kinds.insert(result.kinds.end(), kinds.begin(), kinds.end());
  else
    add_drag_on_drift(front, numbering, wave, result.stiffness);
  return result;
}

Eigen::VectorXcd LinearDynamics::amplitudes(const Eigen::VectorXcd &vector) const
{
  if (!is_doubled())
    return vector;
  // One of the two is zero: the doubled pencil also has the conjugates, which travel the other way.
  const Eigen::VectorXcd real = vector.head(numbering.n_unknowns),
                         imaginary = std::complex(0., 1.) * vector.tail(numbering.n_unknowns);
  return (real + imaginary).norm() > (real - imaginary).norm() ? Eigen::VectorXcd(real + imaginary)
                                                               : Eigen::VectorXcd(real - imaginary);
}

ModeShape LinearDynamics::shape_of(const Eigen::VectorXcd &amplitudes) const
{
  const Surface &surface = *front.traces().surface;
  const Index n = surface.mesh.n_nodes();
  const auto part = [&](const Values &vector) {
    const Values moves = shifts * vector.segment(numbering.first_displacement, n),
                 in_place = vector - carried * vector;
    return std::pair(Values(moves.reshaped(3, n).cwiseProduct(surface.normals).colwise().sum()),
                     Values(numbering.from_steady().transpose() * in_place));
  };
  const auto real = part(amplitudes.real()), imaginary = part(amplitudes.imag());
  const std::complex<double> i(0, 1);
  return {
      real.first + i * imaginary.first,
      amplitudes.segment(numbering.first_displacement + n, front.state().interface_fields.size()),
      real.second + i * imaginary.second};
}
} // namespace steadyfront
