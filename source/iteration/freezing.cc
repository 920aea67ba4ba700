#include "iteration/freezing.h"

#include "analysis/echelon.h"
#include "analysis/well_posedness.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/cell_integrator.h"
#include "discretization/initial_fields.h"
#include "iteration/second_derivatives.h"
#include "model/point_values.h"

#include <steadyfront/error.h>

#include <numeric>

namespace steadyfront
{
namespace
{
/// From a few cells, so that every rank can have it without a mesh.
double rough_volume(const MeshMotion &motion, const Side side)
{
  const Layout &layout = motion.mesh.layout;
  const unsigned along = layout.blocks[side].size() == 1   ? 16
                         : layout.blocks[side].size() <= 6 ? 4
                                                           : 1;
  const Resolution probe{{along, along}, {1, 1}, 1};
  const Index3 cells = probe.cells(side, layout.dim);
  CellGeometry geometry(Basis::get(layout.dim, 1));
  Points nodes;
  double volume = 0;
  for (unsigned block = 0; block < layout.blocks[side].size(); ++block)
    for (unsigned k = 0; k < cells[0] * cells[1]; ++k) {
      motion.cell_points(side, {block, unravel(k, cells)}, probe, nodes);
      geometry.reinit(nodes);
      volume += geometry.weights.sum();
    }
  return volume;
}

analysis::FarField far_field(const Problem &problem, const MeshMotion &motion,
                             const Surface &surface)
{
  const Resolution &resolution = motion.mesh.resolution;
  PerSide<double> depths;
  for (const Side side : problem.layout().sides())
    depths[side] = rough_volume(motion, side) / surface.area();
  analysis::FarField result;
  for (unsigned f = 0; f < problem.equations().n_fields(); ++f) {
    const Side side = problem.equations().fields[f].side;
    const double thickness = problem.geometry->is_layered ? depths[side] / resolution.across[side]
                                                          : surface.mean(surface.face_sizes);
    result.depths.push_back(depths[side]);
    result.is_anchored.push_back(problem.is_anchored(f));
    result.mesh_lengths.push_back(thickness / (resolution.degree * (resolution.degree + 2)));
  }
  return result;
}

/// Linearises the conditions at one node after another.
class Freezer
{
public:
  Freezer(const Problem &problem, const Traces &traces, const Values &flux_scales)
      : equations(problem.on_interface), dim(problem.layout().dim), traces(traces),
        flux_scales(flux_scales), gradients(traces.surface->gradients(traces.values)),
        second(problem, traces, gradients)
  {
    std::vector<unsigned> fields(equations.n_fields());
    std::iota(fields.begin(), fields.end(), 0);
    std::vector<unsigned> slots = trace_slots(fields);
    for (unsigned k = 0; k < slot::value(0); ++k)
      slots.push_back(k);
    conditions = TermValues(
        {equations.interface_conditions.begin(), equations.interface_conditions.end()}, slots);
    for (const Side side : problem.layout().sides())
      coefficients.emplace_back(equations, side, dim);
  }

  analysis::FrozenProblem at(const Index node)
  {
    const Index n = equations.n_fields();
    const Eigen::Matrix3d frame = traces.surface->frame(node);
    const Variables variables = traces.variables(node);
    Matrix field_gradients(n, 3);
    for (Index f = 0; f < n; ++f)
      field_gradients.row(f) << gradients[0](node, f), gradients[1](node, f), gradients[2](node, f);
    conditions.try_at(variables); // A value out of range at a node leaves its slopes at zero.
    analysis::FrozenProblem frozen(
        {equations.sides(), conditions.slopes(0, n), conditions.slopes(n, n)},
        traces.normal_derivatives.row(node));
    const Matrix &neumann = frozen.conditions.neumann;
    const Values data_slope = conditions.slopes(2 * n + slot::position, 3) * frame.col(0);
    const Values second_derivatives = second.flat.row(node);
    if (!equations.is_isotropic())
      frozen.tensors = tensors(variables, frame);
    frozen.shift_response += data_slope + neumann * second_derivatives;
    frozen.response_parts.resize(n + 1, n + 2);
    frozen.response_parts << frozen.conditions.dirichlet * flux_scales.asDiagonal(), data_slope,
        neumann * second_derivatives;
    frozen.tilt_response =
        -(neumann * field_gradients + conditions.slopes(2 * n + slot::normal, 3)) *
        frame.middleCols(1, dim - 1);
    return frozen;
  }

  /// Second derivatives are singular at corners, where only a gentle part of them is of use.
  Values bending(const Index node, const double wave_number) const
  {
    const Values limit = wave_number * traces.normal_derivatives.row(node).cwiseAbs();
    return second.bending.row(node).transpose().cwiseMin(limit).cwiseMax(-limit);
  }

private:
  std::vector<Eigen::Matrix3d> tensors(const Variables &variables, const Eigen::Matrix3d &frame)
  {
    std::vector<Eigen::Matrix3d> result(equations.n_fields(), Eigen::Matrix3d::Identity());
    for (Coefficients &side : coefficients) {
      try {
        side.evaluate(variables);
      } catch (const Error &) {
        continue; // As for the second derivatives.
      }
      for (unsigned i = 0; i < side.fields.size(); ++i)
        for (unsigned k = 0; k < dim * dim; ++k)
          result[side.fields[i]](k / dim, k % dim) =
              side.form(i, i, frame.col(k / dim), frame.col(k % dim));
    }
    return result;
  }

  const Equations &equations;
  const unsigned dim;
  const Traces &traces;
  const Values flux_scales;
  const std::array<Matrix, 3> gradients;
  const SecondDerivatives second;
  TermValues conditions;
  std::vector<Coefficients> coefficients;
};

/// The places where the term is near zero or changes sign, with one for each stretch.
std::vector<std::string> weak_places(const Surface &surface, const Values &term)
{
  const InterfaceMesh &mesh = surface.mesh;
  const double small = 0.01 * term.cwiseAbs().maxCoeff();
  Partition stretches(mesh.n_nodes());
  std::vector<unsigned> weak_nodes;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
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

FrozenInterface::FrozenInterface(const Problem &problem, const MeshMotion &motion,
                                 const Traces &traces)
    : surface(traces.surface)
{
  const PhaseTimer timer(Phase::velocity);
  situation.field_names = problem.equations().field_names();
  situation.condition_names = problem.equations().condition_names();
  situation.far_field = far_field(problem, motion, *surface);
  depth = *std::min_element(situation.far_field.depths.begin(), situation.far_field.depths.end());
  const double extent =
      (surface->points.rowwise().maxCoeff() - surface->points.rowwise().minCoeff()).maxCoeff();
  situation.lowest_wave_number = std::min(2 / extent, 1 / depth);
  situation.highest_wave_number =
      M_PI * motion.mesh.resolution.degree / surface->face_sizes.minCoeff();

  // A field without any gradient is measured by its size, so that its rounding errors stay small.
  const Values flux_scales =
      traces.normal_derivatives.cwiseAbs().colwise().maxCoeff().transpose().cwiseMax(
          1e-3 * traces.magnitudes / depth);
  // Even an exact gradient has an error in its normal part, since the normal has one.
  flux_noise = 0.3 * surface->mean_kink;
  for (Index f = 0; f < flux_scales.size(); ++f)
    if (flux_scales[f] > 0)
      flux_noise = std::max(flux_noise, traces.flux_noise[f] / flux_scales[f]);

  Freezer freezer(problem, traces, flux_scales);
  bending_responses.resize(flux_scales.size() + 1, motion.mesh.n_nodes());
  for (Index node = 0; node < motion.mesh.n_nodes(); ++node) {
    nodes.push_back(freezer.at(node));
    bending_responses.col(node) =
        nodes.back().conditions.neumann * freezer.bending(node, 2 * situation.lowest_wave_number);
  }
  for (const double place : {0.382, 0.146, 0.618, 0.854})
    situation.samples.push_back(
        nodes[static_cast<std::size_t>(place * static_cast<double>(nodes.size()))]);
}

Traces guessed_traces(const Problem &problem, const MeshMotion &motion)
{
  Traces traces;
  traces.surface = std::make_shared<Surface>(motion.mesh, motion.interface_points());
  const Values typical = typical_values(problem, motion);
  traces.values = typical.transpose().replicate(motion.mesh.n_nodes(), 1);
  traces.magnitudes = typical.cwiseAbs();
  traces.flux_noise = Values::Zero(typical.size());
  // Arbitrary and not zero, so that a condition such as u_n^2 = 1 shows its slope.
  const Values fluxes = (0.01 * typical.array().abs() + 1) *
                        Eigen::ArrayXd::LinSpaced(typical.size(), 0.7, 1.3).exp() /
                        problem.geometry->size;
  traces.normal_derivatives = fluxes.transpose().replicate(motion.mesh.n_nodes(), 1);
  return traces;
}

void check_conditions(const Problem &problem, const FrozenInterface &frozen)
{
  const Equations &equations = problem.equations();
  if (!std::all_of(equations.interface_conditions.begin(), equations.interface_conditions.end(),
                   [](const Term &term) { return is_affine_in_fields(term.formula); }))
    return; // Their rank depends on fields that are not known yet.
  TermValues terms({equations.interface_conditions.begin(), equations.interface_conditions.end()},
                   {});
  const auto n_nodes = static_cast<Index>(frozen.nodes.size());
  terms.evaluate(variables_at(frozen.surface->position(n_nodes * 382 / 1000),
                              frozen.surface->normals.col(n_nodes * 382 / 1000)),
                 equations, problem.layout().dim);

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

Verdict judge(const FrozenInterface &frozen, const Values &velocity, const bool with_warnings)
{
  const PhaseTimer timer(Phase::velocity);
  const analysis::Situation &situation = frozen.situation;
  const analysis::RelativeTerm term = analysis::relative_term(
      frozen.nodes, velocity, situation.lowest_wave_number, situation.highest_wave_number);
  Verdict verdict;
  if (term.size.maxCoeff() < std::clamp(frozen.flux_noise, 1e-6, 1e-2)) {
    verdict.is_well_posed = false;
    verdict.explanation =
        "the problem is ill-posed: its well-posedness term vanishes along the whole interface, so "
        "the interface is not determined, even where the residual is zero. Change the conditions "
        "or the boundary data; \"steadyfront analyze\" shows the criterion.";
    return verdict;
  }
  if (!with_warnings)
    return verdict;
  if (const auto places = weak_places(*frozen.surface, term.normal); !places.empty())
    verdict.warnings.push_back("the well-posedness term vanishes or changes sign near " +
                               joined(places) + ". The interface is poorly determined there.");
  const analysis::FrozenProblem &typical = situation.typical();
  const auto w = analysis::left_null_vector(typical.conditions);
  for (const double root :
       analysis::positive_roots(analysis::contracted(w, typical.shift_response)))
    if (root > situation.lowest_wave_number && root < situation.highest_wave_number)
      verdict.warnings.push_back("the well-posedness term vanishes at wave number " +
                                 number(root, 3) +
                                 ". Waves near that length are poorly determined.");
  for (const analysis::FrozenProblem &sample : situation.samples)
    for (const double wave : {situation.highest_wave_number, 1 / frozen.depth})
      if (const auto ratio = analysis::fragile_ratio(sample, wave);
          ratio &&
          std::abs(std::log(*ratio)) < std::abs(std::log(verdict.fragile_ratio.value_or(2.))))
        verdict.fragile_ratio = ratio;
  if (verdict.fragile_ratio)
    verdict.warnings.push_back(
        "the problem is fragile: its well-posedness term changes sign when the minus side "
        "sees r = " +
        number(*verdict.fragile_ratio, 3) +
        " times the wave number of the plus side. Unequal depths or meshes can make it singular; "
        "check the result on a finer mesh.");
  return verdict;
}
} // namespace steadyfront
