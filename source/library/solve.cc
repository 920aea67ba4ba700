#include <steadyfront/solve.h>

#include "branches/whole_sweep.h"
#include "discretization/own/own_problem.h"
#include "geometry/cell_mapping.h"
#include "geometry/coarse_mesh.h"
#include "geometry/side_mesh.h"
#include "iteration/accuracy.h"
#include "stability/modes.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>

namespace steadyfront
{
namespace
{
template <int dim>
void add_cells(const dealii::Triangulation<dim> &triangulation, const Side side,
               const Triangulations<dim> &all, RawMesh &raw)
{
  if (!triangulation.all_reference_cells_are_hyper_cube() || triangulation.has_hanging_nodes() ||
      triangulation.n_global_active_cells() != triangulation.n_active_cells())
    throw InputError(std::string("the ") + name_of(side) +
                     " triangulation must be serial, of quadrilaterals or "
                     "hexahedra, and without hanging nodes.");
  const auto boundary = [&](const dealii::types::boundary_id id) {
    const std::string number = std::to_string(id);
    auto found = std::find_if(raw.boundaries.begin(), raw.boundaries.end(),
                              [&](const Boundary &b) { return b.number == number; });
    if (found == raw.boundaries.end())
      found = raw.boundaries.insert(
          found, {all.boundary_names.count(id) > 0 ? all.boundary_names.at(id) : number, number});
    return static_cast<unsigned>(found - raw.boundaries.begin());
  };
  if (all.free_boundary)
    raw.free_boundaries = {boundary(*all.free_boundary)};

  const dealii::MappingQ<dim> mapping(raw.order);
  const Basis &basis = Basis::get(dim, raw.order);
  std::vector<dealii::Point<dim>> unit_points;
  for (Index i = 0; i < basis.size(); ++i)
    unit_points.push_back(to_point<dim>(basis.nodes.col(i)));
  const dealii::FE_Q<dim> element(1);
  dealii::FEValues<dim> values(mapping, element, dealii::Quadrature<dim>(unit_points),
                               dealii::update_quadrature_points);
  for (const auto &cell : triangulation.active_cell_iterators()) {
    values.reinit(cell);
    RawMesh::Cell &copy = raw.cells.emplace_back();
    copy.side = side;
    copy.material = all.keeps_material_ids ? cell->material_id() : 0;
    copy.nodes = Points::Zero(3, basis.size());
    for (Index k = 0; k < dim * basis.size(); ++k)
      copy.nodes(k % dim, k / dim) = values.quadrature_point(k / dim)[k % dim];
    for (const unsigned v : cell->vertex_indices())
      copy.vertices[v] = cell->vertex_index(v);
    for (const unsigned f : cell->face_indices())
      if (cell->at_boundary(f))
        copy.groups[f] = {boundary(cell->face(f)->boundary_id())};
  }
}

template <int dim>
std::shared_ptr<const dealii::Mapping<dim>> cached_mapping(const Front &front, const Side side,
                                                           const SideMesh<dim> &mesh)
{
  const Resolution &resolution = front.dofs().resolution;
  std::vector<Points> nodes(mesh.triangulation->n_active_cells());
  for (const auto &[cell, address] : mesh.owned_cells)
    front.motion().cell_points(side, address, resolution, nodes[cell->active_cell_index()]);
  const auto mapping = std::make_shared<CellMapping<dim>>(resolution.degree);
  mapping->set_cells(*mesh.triangulation, nodes);
  return mapping;
}

/// A side's fields (columns) at the nodes of these cells (rows), whichever rank has them.
Matrix fields_in_cells(const Front &front, const Side side, const std::vector<CellAddress> &cells)
{
  const Dofs::SideDofs &dofs = front.dofs().sides[side];
  const Distribution &own = *front.dofs().distribution;
  const Numbers nodes = dofs.directory.look_up(cells);
  Ghosts ghosts(own.first, own.n_owned);
  for (const std::uint64_t node : nodes)
    ghosts.add(node, dofs.n_fields);
  const std::unique_ptr<Distribution> wider = ghosts.distribution(own.comm);
  Values values = Values::Zero(wider->n_local());
  values.head(own.n_owned) = front.state().fields.head(own.n_owned);
  wider->update_ghosts(values);
  Matrix result(nodes.size(), dofs.n_fields);
  for (Index k = 0; k < result.rows(); ++k)
    result.row(k) = values.segment(wider->local_index(nodes[k]), dofs.n_fields);
  return result;
}

template <int dim>
SideFields<dim> side_fields(const Front &front, const Side side)
{
  const Dofs &dofs = front.dofs();
  const auto mesh =
      std::make_shared<SideMesh<dim>>(dofs.layout, side, dofs.resolution, dofs.distribution->comm);
  const dealii::FE_Q<dim> element(dofs.basis.degree);
  const auto dof_handler = std::make_shared<dealii::DoFHandler<dim>>(*mesh->triangulation);
  dof_handler->distribute_dofs(element);
  SideFields<dim> result{
      {mesh, mesh->triangulation.get()}, cached_mapping(front, side, *mesh), dof_handler, {}};

  const std::vector<unsigned> lexicographic = element.get_poly_space_numbering();
  const std::vector<unsigned> fields = front.problem().equations().fields_on(side);
  std::vector<CellAddress> addresses;
  for (const auto &[cell, address] : mesh->owned_cells)
    addresses.push_back(address);
  const Matrix values = fields_in_cells(front, side, addresses);
  std::vector<dealii::types::global_dof_index> indices(lexicographic.size());
  for (std::size_t k = 0; k < fields.size(); ++k) {
    auto &vector = result.fields[front.problem().equations().fields[fields[k]].name];
    vector.reinit(dof_handler->locally_owned_dofs(),
                  dealii::DoFTools::extract_locally_relevant_dofs(*dof_handler),
                  dofs.distribution->comm);
    for (std::size_t c = 0; c < mesh->owned_cells.size(); ++c) {
      const auto &cell = mesh->owned_cells[c].iterator;
      typename dealii::DoFHandler<dim>::active_cell_iterator(
          mesh->triangulation.get(), cell->level(), cell->index(), dof_handler.get())
          ->get_dof_indices(indices);
      for (std::size_t i = 0; i < indices.size(); ++i)
        if (vector.in_local_range(indices[i]))
          vector[indices[i]] = values(static_cast<Index>(c * indices.size() + lexicographic[i]),
                                      static_cast<Index>(k));
    }
    vector.update_ghost_values();
  }
  return result;
}
} // namespace

template <int dim>
std::shared_ptr<const Geometry> make_geometry(const Triangulations<dim> &triangulations)
{
  const PerSide<bool> has_side{triangulations.minus != nullptr, triangulations.plus != nullptr};
  if ((!has_side.minus && !has_side.plus) ||
      (triangulations.parts.empty() &&
       (has_side.minus && has_side.plus) == triangulations.free_boundary.has_value()))
    throw InputError("give two triangulations, or one and its free boundary.");
  RawMesh raw;
  raw.dim = dim;
  raw.is_axisymmetric = triangulations.is_axisymmetric;
  if (dim == 3 && raw.is_axisymmetric)
    throw InputError("only triangulations in 2D can be axisymmetric.");
  raw.order = std::clamp(triangulations.mapping_degree, 1U, max_degree);
  raw.subject = "the pair of triangulations";
  for (const Side side : both_sides)
    if (has_side[side])
      add_cells(side == Side::minus ? *triangulations.minus : *triangulations.plus, side,
                triangulations, raw);
  Layout names;
  names.boundaries = raw.boundaries;
  for (const std::string &part : triangulations.parts) {
    const std::optional<unsigned> boundary = names.find_boundary(part);
    if (!boundary)
      throw InputError("the part " + in_quotes(part) +
                       " is no boundary of the triangulations. Give its faces a boundary id, and "
                       "name that in boundary_names.");
    raw.parts.push_back({*boundary, part, ""});
  }
  return std::make_shared<CoarseMesh>(std::move(raw), has_side);
}

template <int dim>
Problem problem_of(const Triangulations<dim> &triangulations, const Model &model,
                   const Settings &settings)
{
  if (settings.degree < 1 || settings.degree > max_degree || settings.refinements > 12 ||
      !(settings.tolerance > 0) || !(settings.penalty > 0) ||
      !(settings.time_step.value_or(1) > 0) || !(settings.accuracy.value_or(1) > 0))
    throw InputError("the settings need a degree from 1 to 6, at most 12 refinements, and a "
                     "positive tolerance, penalty, time step and accuracy.");
  if (settings.accuracy && !settings.estimate_error)
    throw InputError("the settings ask for an accuracy, so they need estimate_error.");
  Triangulations<dim> given = triangulations;
  given.keeps_material_ids |= model.equations().own_solver.has_value();
  given.parts.clear();
  for (const InterfacePart &part : model.equations().parts)
    given.parts.push_back(part.name);
  return {model.equations(), make_geometry(given)};
}

template <int dim>
Solution<dim> solve(const Triangulations<dim> &triangulations, const Model &model,
                    const Settings &settings, MPI_Comm comm)
{
  Progress progress;
  const Outcome outcome = find_accurate_interface(problem_of(triangulations, model, settings),
                                                  settings, progress, comm);
  Solution<dim> solution{outcome.result, {}, {}};
  for (const Side side : outcome.front->problem().layout().sides())
    if (outcome.front->has_fields() && !model.equations().fields_on(side).empty())
      (side == Side::minus ? solution.minus : solution.plus) =
          side_fields<dim>(*outcome.front, side);
  if (OwnProblem *own = outcome.front->own_solver(); own != nullptr && outcome.front->has_fields())
    solution.solver = solver_of<dim>(*own);
  return solution;
}

template <int dim>
StabilityResult stability(const Triangulations<dim> &triangulations, const Model &model,
                          const StabilitySettings &wanted, const Settings &settings, MPI_Comm comm)
{
  const Problem problem = problem_of(triangulations, model, settings);
  check_stability_settings(problem, wanted, "stability()");
  Progress progress;
  const StabilityOutcome found =
      find_stability(problem, settings, wanted, progress, comm, std::nullopt);
  return {found.modes, found.steady.result};
}

template <int dim>
SweepResult sweep(const Triangulations<dim> &triangulations,
                  const std::function<Model(double)> &model_at, const SweepSettings &range,
                  const Settings &settings, MPI_Comm comm)
{
  return whole_sweep(
      problem_of(triangulations, model_at(range.from), settings),
      [&](const double value, const std::shared_ptr<const Geometry> &geometry) {
        return Problem(model_at(value).equations(), geometry);
      },
      range, settings, comm);
}

template std::shared_ptr<const Geometry> make_geometry(const Triangulations<2> &);
template std::shared_ptr<const Geometry> make_geometry(const Triangulations<3> &);
template StabilityResult stability(const Triangulations<2> &, const Model &,
                                   const StabilitySettings &, const Settings &, MPI_Comm);
template StabilityResult stability(const Triangulations<3> &, const Model &,
                                   const StabilitySettings &, const Settings &, MPI_Comm);
template SweepResult sweep(const Triangulations<2> &, const std::function<Model(double)> &,
                           const SweepSettings &, const Settings &, MPI_Comm);
template SweepResult sweep(const Triangulations<3> &, const std::function<Model(double)> &,
                           const SweepSettings &, const Settings &, MPI_Comm);
template Solution<2> solve(const Triangulations<2> &, const Model &, const Settings &, MPI_Comm);
template Solution<3> solve(const Triangulations<3> &, const Model &, const Settings &, MPI_Comm);
} // namespace steadyfront
