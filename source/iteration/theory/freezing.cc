#include "iteration/theory/freezing.h"

#include "analysis/echelon.h"

#include "base/text.h"
#include "base/timing.h"

#include "discretization/initial_fields.h"
#include "discretization/second_derivatives.h"
#include "discretization/terms/cell_integrator.h"
#include "model/law.h"

#include <steadyfront/error.h>

#include <numeric>

namespace steadyfront
{
namespace
{
/// Of the cells on the interface, in layers and shells.
double layer_thickness(const MeshMotion &motion, const Side side)
{
  const InterfaceMesh &mesh = motion.mesh;
  const Resolution &resolution = mesh.resolution;
  const Basis &basis = Basis::get(mesh.layout.dim, resolution.degree);
  const Index across = basis.corner(power(2, basis.dim - 1));
  Points nodes;
  double sum = 0;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    motion.cell_points(side, mesh.cell_behind(face, side, resolution), resolution, nodes);
    sum += (nodes.col(across) - nodes.col(0)).norm();
  }
  return sum / static_cast<double>(mesh.n_faces());
}

/// Whether another part must fix the field's level, because this one cannot.
bool is_anchored_elsewhere(const Problem &problem, const Surface &surface, const unsigned part,
                           const unsigned field)
{
  const auto uses_value = [&](const unsigned k) {
    const auto &conditions = problem.parts[k].interface_conditions;
    const InterfaceMesh::Range nodes = surface.mesh.nodes_of(k);
    const Index node = nodes.first + nodes.size / 2;
    Variables generic =
        variables_at(surface.position(node), problem.first_guesses(), surface.normals.col(node));
    std::fill(generic.slots.begin() + slot::value(0), generic.slots.end(), 0.7);
    TermValues terms({conditions.begin(), conditions.end()}, {slot::value(field)});
    return !terms.try_at(generic) || !terms.slopes(0, 1).isZero(0);
  };
  for (unsigned other = 0; other < problem.parts.size(); ++other)
    if (other != part && uses_value(other))
      return !uses_value(part);
  return false;
}

analysis::FarField far_field(const Problem &problem, const MeshMotion &motion,
                             const Surface &surface, const unsigned part,
                             const PerSide<double> &volumes)
{
  const Resolution &resolution = surface.mesh.resolution;
  const InterfaceMesh::Range nodes = surface.mesh.nodes_of(part);
  analysis::FarField result;
  for (const unsigned f : problem.parts[part].primary_fields()) {
    const Side side = problem.equations().fields[f].side;
    const double thickness =
        problem.geometry->is_layered
            ? layer_thickness(motion, side)
            : surface.mean_on(part, surface.face_sizes.segment(nodes.first, nodes.size));
    result.depths.push_back(volumes[side] / surface.area_of(part));
    result.is_anchored.push_back(problem.is_anchored(f) ||
                                 is_anchored_elsewhere(problem, surface, part, f));
    result.mesh_lengths.push_back(thickness / (resolution.degree * (resolution.degree + 2)));
  }
  return result;
}

/// The sets of a side's fields, by their numbers there, whose gradients drive each other's fluxes.
/// Those of isotropic fluxes are left out, since their waves are a Laplacian's.
std::vector<std::vector<unsigned>> coupled_fields(const Law &law, const Equations &equations)
{
  const auto n = static_cast<unsigned>(law.fields.size());
  Partition sets(n);
  for (unsigned i = 0; i < n; ++i)
    for (unsigned row = 0; row < equations.dim; ++row)
      law.for_each_slope(law.term(i, row), [&](const unsigned j, const unsigned channel, double) {
        if (j < n && static_cast<int>(j) != law.pressure && channel < equations.dim)
          sets.join(i, j);
      });
  std::map<unsigned, std::vector<unsigned>> members;
  for (unsigned i = 0; i < n; ++i)
    members[sets.group(i)].push_back(i);
  std::vector<std::vector<unsigned>> result;
  for (const auto &[set, fields] : members)
    if (!std::all_of(fields.begin(), fields.end(), [&](const unsigned i) {
          return equations.fields[law.fields[i]].is_isotropic;
        }))
      result.push_back(fields);
  return result;
}

/// At the law's last point.
analysis::FrozenOperator frozen_operator(const Law &law, const Equations &equations,
                                         const std::vector<unsigned> &fields,
                                         const Eigen::Matrix3d &frame)
{
  const unsigned dim = equations.dim;
  const auto m = static_cast<Index>(fields.size());
  const FieldEquation &first = equations.fields[law.fields[fields[0]]];
  const bool has_pressure = std::any_of(fields.begin(), fields.end(), [&](const unsigned i) {
    return equations.fields[law.fields[i]].role == Role::velocity;
  });
  analysis::FrozenOperator frozen{Matrix(dim * m, dim * m), Values(has_pressure ? dim * m : 0),
                                  Values(has_pressure ? dim * m : 0), outward_sign(first.side)};
  for (Index i = 0; i < m; ++i) {
    for (Index j = 0; j < m; ++j) {
      Eigen::Matrix3d tensor = Eigen::Matrix3d::Zero();
      for (unsigned a = 0; a < dim; ++a)
        for (unsigned b = 0; b < dim; ++b)
          tensor(a, b) = -law.slope(law.term(fields[i], a), fields[j], b);
      tensor = frame.transpose() * tensor * frame;
      for (unsigned a = 0; a < dim; ++a)
        for (unsigned b = 0; b < dim; ++b)
          frozen.stiffness(a * m + i, b * m + j) = tensor(a, b);
    }
    Vec3 by_pressure = Vec3::Zero(), constraint = by_pressure;
    for (unsigned a = 0; a < dim && has_pressure; ++a) {
      by_pressure[a] = -law.slope(law.term(fields[i], a), law.pressure, dim);
      constraint[a] = law.slope(law.term(law.pressure, dim), fields[i], a);
    }
    for (unsigned a = 0; a < dim && has_pressure; ++a) {
      frozen.by_pressure[a * m + i] = frame.col(a).dot(by_pressure);
      frozen.constraint[a * m + i] = frame.col(a).dot(constraint);
    }
  }
  return frozen;
}

/// Linearises the conditions at one node after another.
class Freezer
{
public:
  Freezer(const Problem &problem, const Traces &traces, const unsigned part,
          const Values &flux_scales)
      : equations(problem.parts[part]), dim(problem.layout().dim),
        fields(equations.primary_fields()), n(static_cast<Index>(fields.size())), traces(traces),
        flux_scales(flux_scales), gradients(traces.surface->gradients(traces.values)),
        second(problem, traces, gradients, part)
  {
    std::vector<unsigned> slots = trace_slots(fields);
    for (unsigned k = 0; k <= slot::curvature; ++k)
      slots.push_back(k);
    for (const Side side : both_sides)
      slots.push_back(equations.flows[side] ? slot::value(equations.flows[side]->pressure())
                                            : slot::any_unknown);
    for (const Term &term : equations.interface_conditions)
      uses_gradients |= depends_on_gradients(term.formula);
    for (const unsigned slot : uses_gradients ? gradient_slots(fields) : std::vector<unsigned>())
      slots.push_back(slot);
    conditions = TermValues(
        {equations.interface_conditions.begin(), equations.interface_conditions.end()}, slots);
    for (const Side side : problem.layout().sides())
      if (equations.is_beside[side] && !equations.is_laplacian(side)) {
        laws.emplace_back(equations, side, Law::Use::theory);
        blocks.push_back(coupled_fields(laws.back(), equations));
      }
  }

  analysis::FrozenProblem at(const Index node, const double lowest_wave_number)
  {
    const Eigen::Matrix3d frame = traces.surface->frame(node);
    const Variables variables = traces.variables(node);
    conditions.try_at(variables); // A value out of range at a node leaves its slopes at zero.
    Matrix field_gradients(n, 3);
    std::vector<Side> sides;
    std::vector<Matrix> by_direction(uses_gradients ? dim : 0, Matrix(n + 1, n));
    for (Index k = 0; k < n; ++k) {
      field_gradients.row(k) << gradients[0](node, fields[k]), gradients[1](node, fields[k]),
          gradients[2](node, fields[k]);
      sides.push_back(equations.fields[fields[k]].side);
      for (std::size_t d = 0; d < by_direction.size(); ++d)
        by_direction[d].col(k) = analysis::clean_product(
            conditions.slopes(first_pressure() + 2 + 3 * k, 3), frame.col(static_cast<Index>(d)));
    }
    Matrix neumann = conditions.slopes(0, n);
    if (uses_gradients)
      neumann += by_direction[0];

    analysis::FrozenProblem frozen({sides, neumann, conditions.slopes(n, n)},
                                   traces.normal_derivatives(node, fields).transpose());
    if (uses_gradients)
      frozen.tangential.assign(by_direction.begin() + 1, by_direction.end());
    if (equations.uses_curvature())
      frozen.curvature_response = conditions.slopes(2 * n + slot::curvature, 1);
    const Values second_terms = neumann * second.flat(node, fields).transpose();
    Values data_slope = conditions.slopes(2 * n + slot::position, 3) * frame.col(0);
    for (const Side side : both_sides)
      if (equations.flows[side])
        data_slope += pressure_slopes(side) *
                      traces.normal_derivatives(node, equations.flows[side]->pressure());
    frozen.shift_response += data_slope + second_terms;
    frozen.response_parts.resize(n + 1, n + 2);
    frozen.response_parts << frozen.conditions.dirichlet * flux_scales(fields).asDiagonal(),
        data_slope, second_terms;
    frozen.tilt_response =
        -(conditions.slopes(0, n) * field_gradients + conditions.slopes(2 * n + slot::normal, 3)) *
        frame.middleCols(1, dim - 1);
    for (std::size_t k = 0; k < laws.size(); ++k) {
      laws[k].try_at(variables); // On the axis a value may be infinite, but the slopes serve.
      for (const std::vector<unsigned> &own : blocks[k])
        frozen.blocks.push_back(block_of(laws[k], own, frame));
      add_couplings(laws[k], frame.col(0), frozen.couplings);
    }
    // Such conditions may have no values in them. Their term is then the tilt of their fluxes.
    if (frozen.is_system() && !frozen.has_pressure()) {
      frozen.response_parts.conservativeResize(Eigen::NoChange, 2 * n + 2);
      frozen.response_parts.rightCols(n) =
          lowest_wave_number * neumann * flux_scales(fields).asDiagonal();
    }
    return frozen;
  }

  /// Second derivatives are singular at corners, where only a gentle part of them is of use.
  Values bending(const Index node, const double wave_number) const
  {
    const Values limit =
        wave_number * traces.normal_derivatives(node, fields).cwiseAbs().transpose();
    return second.bending(node, fields).transpose().cwiseMin(limit).cwiseMax(-limit);
  }

private:
  Index first_pressure() const { return 2 * n + slot::curvature + 1; }
  Values pressure_slopes(const Side side) const
  {
    return conditions.slopes(first_pressure() + static_cast<int>(side), 1);
  }
  Index place_of(const unsigned field) const
  {
    return std::find(fields.begin(), fields.end(), field) - fields.begin();
  }

  analysis::FrozenProblem::Block block_of(const Law &law, const std::vector<unsigned> &own,
                                          const Eigen::Matrix3d &frame) const
  {
    analysis::FrozenProblem::Block block{{}, frozen_operator(law, equations, own, frame)};
    for (const unsigned i : own)
      block.fields.push_back(place_of(law.fields[i]));
    if (block.linearized.constraint.size() > 0)
      block.pressure_slopes = pressure_slopes(equations.fields[law.fields[0]].side);
    for (unsigned t = 0; t + 1 < dim; ++t)
      block.modes.push_back(analysis::decaying_modes(block.linearized, Values::Unit(dim - 1, t)));
    return block;
  }

  void add_couplings(const Law &law, const Vec3 &normal, Matrix &couplings) const
  {
    const auto is_scalar = [&](const unsigned i) {
      return i < law.fields.size() && equations.fields[law.fields[i]].role == Role::scalar;
    };
    for (unsigned i = 0; i < law.fields.size(); ++i)
      law.for_each_slope(law.term(i, dim),
                         [&](const unsigned j, const unsigned channel, const double slope) {
                           if (i == j || channel < dim || !is_scalar(i) || !is_scalar(j))
                             return;
                           if (couplings.size() == 0)
                             couplings.setZero(n, n);
                           const double diffusivity = normal.dot(law.diffusivity(i) * normal);
                           couplings(place_of(law.fields[i]), place_of(law.fields[j])) =
                               diffusivity > 0 ? slope / diffusivity : 0;
                         });
  }

  const Equations &equations;
  const unsigned dim;
  const std::vector<unsigned> fields;
  const Index n;
  bool uses_gradients = false;
  const Traces &traces;
  const Values flux_scales;
  const std::array<Matrix, 3> gradients;
  const SecondDerivatives second;
  TermValues conditions;
  /// Of the sides that are not Laplacians, and each one's coupled_fields().
  std::vector<Law> laws;
  std::vector<std::vector<std::vector<unsigned>>> blocks;
};

/// The places where the term is near zero or changes sign, with one for each stretch.
std::vector<std::string> weak_places(const Surface &surface, const unsigned part,
                                     const Values &on_part)
{
  const InterfaceMesh &mesh = surface.mesh;
  Values term = Values::Zero(mesh.n_nodes());
  term.segment(mesh.nodes_of(part).first, on_part.size()) = on_part;
  const double small = 0.01 * term.cwiseAbs().maxCoeff();
  Partition stretches(mesh.n_nodes());
  std::vector<unsigned> weak_nodes;
  for (Index face = mesh.faces_of(part).first; face < mesh.faces_of(part).end(); ++face) {
    const Values local = term(mesh.face_nodes.col(face));
    if (local.minCoeff() > small || local.maxCoeff() < -small)
      continue;
    for (const unsigned node : mesh.face_nodes.col(face)) {
      stretches.join(node, mesh.face_nodes(0, face));
      weak_nodes.push_back(node);
    }
  }
  std::map<unsigned, unsigned> weakest;
  for (const unsigned node : weak_nodes)
    if (unsigned &best = weakest.try_emplace(stretches.group(node), node).first->second;
        std::abs(term[node]) < std::abs(term[best]))
      best = node;
  std::vector<std::string> places;
  for (const auto &[stretch, node] : weakest)
    if (places.size() < 6)
      places.push_back(point_text(surface.position(node).data(), mesh.layout.dim));
  return places;
}
} // namespace

WaveRange::WaveRange(const Geometry &geometry, const Surface &surface,
                     const PerSide<double> &depths)
    : depth(std::min(depths.minus, depths.plus)),
      highest(M_PI * surface.mesh.resolution.degree / surface.face_sizes.minCoeff())
{
  if (!geometry.is_layered || geometry.core_volume)
    depth = std::min(depth, surface.extent());
  lowest = std::min(2 / surface.extent(), 1 / depth);
}

FrozenInterface::FrozenInterface(const Problem &problem, const MeshMotion &motion,
                                 const Traces &traces, const unsigned part)
    : part(part), rows(problem.rows_of(part)), surface(traces.surface)
{
  const PhaseTimer timer(Phase::velocity);
  const Equations &equations = problem.parts[part];
  const InterfaceMesh::Range own = motion.mesh.nodes_of(part);
  for (const unsigned f : equations.primary_fields())
    situation.field_names.push_back(equations.fields[f].name);
  situation.condition_names = equations.condition_names();

  PerSide<double> volumes, depths{INFINITY, INFINITY};
  for (const Side side : problem.layout().sides()) {
    const auto n_blocks = problem.layout().blocks[side].size();
    const unsigned along = n_blocks == 1 ? 16 : n_blocks <= 6 ? 4 : 1; // A few cells are enough.
    volumes[side] = traces.volumes[side] > 0
                        ? traces.volumes[side]
                        : side_volume(motion, side, {{along, along}, {1, 1}, 1});
    depths[side] = volumes[side] / surface->area_beside(side);
  }
  situation.far_field = far_field(problem, motion, *surface, part, volumes);
  range = WaveRange(*problem.geometry, *surface, depths);
  situation.lowest_wave_number = range.lowest;
  situation.highest_wave_number = range.highest;

  // A field without any gradient is measured by its size, so that its rounding errors stay small.
  const Values flux_scales = traces.normal_derivatives.middleRows(own.first, own.size)
                                 .cwiseAbs()
                                 .colwise()
                                 .maxCoeff()
                                 .transpose()
                                 .cwiseMax(1e-3 * traces.magnitudes / range.depth);
  // Even an exact gradient has an error in its normal part, since the normal has one.
  flux_noise = 0.3 * surface->mean_kink;
  for (Index f = 0; f < flux_scales.size(); ++f)
    if (flux_scales[f] > 0 && equations.is_beside[equations.fields[f].side])
      flux_noise = std::max(flux_noise, traces.flux_noise[f] / flux_scales[f]);

  magnitudes = traces.magnitudes(equations.primary_fields());

  Freezer freezer(problem, traces, part, flux_scales);
  bending_responses.resize(rows.size, own.size);
  for (Index node = own.first; node < own.end(); ++node) {
    nodes.push_back(freezer.at(node, situation.lowest_wave_number));
    bending_responses.col(node - own.first) =
        nodes.back().conditions.neumann * freezer.bending(node, 2 * situation.lowest_wave_number);
  }
  for (const double place : {0.382, 0.146, 0.618, 0.854})
    situation.samples.push_back(
        nodes[static_cast<std::size_t>(place * static_cast<double>(nodes.size()))]);
}

FrozenParts frozen_parts(const Problem &problem, const MeshMotion &motion, const Traces &traces)
{
  FrozenParts parts;
  for (unsigned part = 0; part < problem.parts.size(); ++part)
    parts.emplace_back(problem, motion, traces, part);
  return parts;
}

std::string about_part(const Layout &layout, const unsigned part)
{
  const std::string &name = layout.parts[part].name;
  if (layout.parts.size() > 1 && layout.parts[0].name.empty())
    return "on piece " + std::to_string(part + 1) + " of the interface, ";
  return !name.empty()             ? "on the part " + in_quotes(name) + ", "
         : layout.parts.size() > 1 ? "on the rest of the interface, "
                                   : "";
}

analysis::Verdict verdict_on(const FrozenParts &parts, const Values &velocity,
                             const bool with_warnings)
{
  analysis::Verdict all;
  for (const FrozenInterface &frozen : parts) {
    analysis::Verdict own =
        frozen.verdict(velocity.segment(frozen.rows.first, frozen.rows.size), with_warnings);
    if (!own.is_well_posed)
      return own;
    all.warnings.insert(all.warnings.end(), own.warnings.begin(), own.warnings.end());
    all.weak_points.insert(all.weak_points.end(), own.weak_points.begin(), own.weak_points.end());
    all.fragile_ratio = all.fragile_ratio ? all.fragile_ratio : own.fragile_ratio;
  }
  return all;
}

void check_conditions(const Problem &problem, const FrozenInterface &frozen)
{
  const Equations &equations = problem.parts[frozen.part];
  if (!frozen.situation.typical().is_classical() ||
      !std::all_of(equations.interface_conditions.begin(), equations.interface_conditions.end(),
                   [](const Term &term) { return is_affine_in_fields(term.formula); }))
    return; // Their rank depends on fields that are not known yet, or G is not all there is to
            // them.
  TermValues terms({equations.interface_conditions.begin(), equations.interface_conditions.end()},
                   {});
  const InterfaceMesh::Range nodes = frozen.surface->mesh.nodes_of(frozen.part);
  const Index node = nodes.first + nodes.size * 382 / 1000;
  Variables variables = variables_at(frozen.surface->position(node), problem.first_guesses(),
                                     frozen.surface->normals.col(node));
  for (const unsigned f : equations.fields_on_interface())
    variables[slot::value(f)] = 1;
  terms.evaluate(variables, equations, problem.layout().dim);

  const Matrix columns = analysis::full_matrix(frozen.situation.typical().conditions).transpose();
  const analysis::Echelon form =
      analysis::echelon(columns, analysis::first_columns(columns.cols()));
  Index dependent = 0;
  while (dependent < static_cast<Index>(form.pivots.size()) && form.pivots[dependent] == dependent)
    ++dependent;
  if (dependent == columns.cols())
    return;
  std::vector<std::string> others;
  for (Index k = 0; k < dependent; ++k)
    if (form.matrix(k, dependent) != 0)
      others.push_back(in_quotes(equations.interface_conditions[k].name));
  throw InputError(equations.interface_conditions[dependent].subject +
                   (others.empty() ? " involves no field once its terms are summed"
                                   : " is linearly dependent on " + joined(others) +
                                         ": it repeats or contradicts them") +
                   ". Replace it by an independent condition.");
}

analysis::Verdict FrozenInterface::verdict(const Values &velocity, const bool with_warnings) const
{
  const PhaseTimer timer(Phase::velocity);
  const analysis::PlaceFinder finder = [&](const Values &term) {
    return weak_places(*surface, part, term);
  };
  analysis::Verdict verdict =
      analysis::judge(nodes, situation, velocity, flux_noise, with_warnings ? finder : nullptr);
  const std::string where = about_part(surface->mesh.layout, part);
  for (std::vector<std::string> *messages : {&verdict.warnings, &verdict.weak_points})
    for (std::string &message : *messages)
      message.insert(0, where);
  if (!verdict.is_well_posed)
    verdict.explanation.insert(0, where);
  return verdict;
}
} // namespace steadyfront
