#include "discretization/probes.h"

#include "base/parallel.h"
#include "geometry/facets.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Collects what formulas see at the Gauss points of one cell or face after another, and gives it
/// anywhere on that.
class CellSamples
{
public:
  /// `use` is called whenever one is complete.
  CellSamples(const Basis &basis, std::function<void(const CellSamples &)> use)
      : basis(basis), samples(slot::count, basis.size()),
        to_nodes(ShapeTable(basis, GaussRule(basis.dim, basis.degree + 1).points).values.inverse()),
        use(std::move(use))
  {
  }

  void operator()(const Variables &variables, const double weight)
  {
    is_positive = (count == 0 || is_positive) && weight >= 0;
    samples.col(count) = Values::Map(variables.slots.data(), slot::count);
    if (++count < samples.cols())
      return;
    count = 0;
    last = variables;
    places = samples.topRows<3>() * to_nodes.transpose();
    use(*this);
  }

  Variables at(const Vec3 &point) const
  {
    Variables variables = last;
    // As changes from one sample, so that a material's bits stay exact.
    Values::Map(variables.slots.data(), slot::count) +=
        (samples.colwise() - samples.rightCols<1>()) * (to_nodes.transpose() * basis.values(point));
    return variables;
  }

  /// The cell's point at this place, and how far outside it lies, as a share of the cell.
  std::pair<Vec3, double> locate(const Vec3 &place) const
  {
    const Vec3 centre = places.rowwise().mean();
    Vec3 point = Vec3::Constant(0.5);
    if ((place - centre).norm() > 1.5 * (places.colwise() - centre).colwise().norm().maxCoeff())
      return {point, INFINITY};
    for (int iteration = 0; iteration < 30; ++iteration) {
      Eigen::Matrix3d map = places * basis.gradients(point);
      map(2, 2) += basis.dim == 2 ? 1 : 0;
      const Vec3 step = map.inverse() * (place - places * basis.values(point));
      point = (point + step).cwiseMax(-0.5).cwiseMin(1.5);
      if (step.norm() < 1e-10)
        return {point, std::max(-point.minCoeff(), point.maxCoeff() - 1)};
    }
    return {point, INFINITY};
  }

  /// Where the formula is highest, by a search in ever shorter steps from the best node. Empty if
  /// it cannot beat `best` here.
  std::optional<Variables> peak(const FormulaProgram &formula, const double best) const
  {
    Values at_nodes(basis.size());
    for (Index i = 0; i < at_nodes.size(); ++i)
      at_nodes[i] = formula(at(basis.nodes.col(i)));
    Index node = 0;
    double highest = at_nodes.maxCoeff(&node);
    // At degree 1 a curved formula can hide its peak between equal nodes.
    if (highest + 2 * (std::max(highest, formula(at(Vec3::Constant(0.5)))) - at_nodes.minCoeff()) <
        best)
      return std::nullopt;
    Vec3 point = basis.nodes.col(node);
    for (double step = 0.25; step > 1e-7;) {
      const Vec3 start = point;
      for (unsigned k = 0; k < 2 * basis.dim; ++k) {
        const Vec3 trial =
            (point + (k % 2 == 0 ? step : -step) * Vec3::Unit(k / 2)).cwiseMax(0).cwiseMin(1);
        if (const double value = formula(at(trial)); value > highest) {
          highest = value;
          point = trial;
        }
      }
      step /= point == start ? 2 : 1;
    }
    return at(point);
  }

  /// Whether the cell is not inside out, and is not one to be subtracted.
  bool is_positive = true;

private:
  const Basis &basis;
  Matrix samples;
  const Matrix to_nodes;
  const std::function<void(const CellSamples &)> use;
  Index count = 0;
  Variables last;
  Points places;
};

void observe_cell(const Layout &layout, const GaussRule &rule, const ShapeTable &table,
                  const Points &nodes, const double sign, const Values &constants,
                  const PointObserver &observer)
{
  for (Index q = 0; q < rule.weights.size(); ++q) {
    const Vec3 place = nodes * table.values.row(q).transpose();
    observer(variables_at(place, constants),
             sign * rule.weights[q] * layout.sweep(place) *
                 std::abs(jacobian(nodes, table, q, layout.dim).determinant()));
  }
}

/// The cones from one point to the interface's faces, as Surface::enclosed_volume() has them.
void observe_cones(const Placement &placed, const GaussRule &rule, const PointObserver &observer)
{
  const InterfaceMesh &mesh = placed.motion->mesh;
  const Layout &layout = mesh.layout;
  const Vec3 apex = Surface(mesh, placed.motion->interface_points()).apex();
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points nodes = placed.motion->interface_points()(Eigen::all, mesh.face_points.col(face));
    for (Index q = 0; q < rule.weights.size(); ++q) {
      const Eigen::Matrix3d frame = mesh.basis.tangents_and_offset(nodes, rule.points.col(q));
      const double share = rule.points(layout.dim - 1, q);
      const Vec3 ray = nodes.col(0) + frame.col(2) - apex, place = apex + share * ray;
      observer(variables_at(place, placed.constants),
               mesh.patch_of(face).orientation * rule.weights[q] * layout.sweep(place) *
                   std::pow(share, layout.dim - 1) *
                   area_vector(frame.col(0), frame.col(1), layout.dim).dot(ray));
    }
  }
}

/// Shows cells whose signed sum is a side that has no mesh. Every rank sees all.
void observe_without_mesh(const CoupledSystem &system, const Side side,
                          const PointObserver &observer)
{
  const Geometry &geometry = *system.problem.geometry;
  const Geometry &first = geometry.original ? *geometry.original : geometry;
  const Layout &layout = geometry.layout;
  const Placement &placed = system.placed();
  const Resolution &resolution = system.dofs.resolution;
  const GaussRule rule(layout.dim, resolution.degree + 1);
  if (!geometry.is_layered && !first.cells_without_mesh)
    return observe_cones(placed, rule, observer);

  const Side meshed = side == Side::minus ? Side::plus : Side::minus;
  const ShapeTable table(system.dofs.basis, rule.points);
  const auto observe_side = [&](const MeshMotion &motion, const Side shown, const double sign) {
    const Index3 counts = resolution.cells(shown, layout.dim);
    Points nodes;
    for (unsigned block = 0; block < motion.mesh.layout.blocks[meshed].size(); ++block)
      for (unsigned k = 0; k < counts[0] * counts[1] * counts[2]; ++k) {
        motion.cell_points(shown, {block, unravel(k, counts)}, resolution, nodes);
        observe_cell(layout, rule, table, nodes, sign, placed.constants, observer);
      }
  };
  if (geometry.is_layered) // It has the cells of either side.
    return observe_side(*placed.motion, side, 1);

  // The side as it was drawn, and what the other has given up since.
  const InterfaceMesh drawn(first.layout, resolution);
  const std::unique_ptr<MeshMotion> start = first.start(drawn, system.problem.has_conditions);
  start->move_to(start->displacement());
  observe_side(*start, meshed, 1);
  observe_side(*placed.motion, meshed, -1);
  const auto order = static_cast<unsigned>(
      std::lround(std::pow(first.cells_without_mesh->front().cols(), 1. / layout.dim)) - 1);
  const ShapeTable of_file(Basis::get(layout.dim, order), rule.points);
  for (const Points &cell : *first.cells_without_mesh)
    observe_cell(layout, rule, of_file, cell, 1, placed.constants, observer);
}

/// The highest value so far.
class Summit
{
public:
  Summit(CoupledSystem &system, Values &solution) : system(system), solution(solution) {}

  void climb_faces(const Formula &formula, const std::function<bool(const FaceTerms &)> &is_chosen)
  {
    system.observe_faces(is_chosen, solution,
                         climber(system.dofs.interface.basis, formula, nullptr));
  }

  void climb_side(const Side side, const Functional &functional)
  {
    const Layout &layout = system.problem.layout();
    if (layout.has(side)) {
      const auto region = layout.regions.find(functional.where);
      return system.observe_cells(
          side, solution,
          climber(system.dofs.basis, functional.formula, [&](const Variables &variables) {
            return region == layout.regions.end() ||
                   Block{{}, {}, variables[slot::material(side)]}.is_in_group(region->second);
          }));
    }
    // Cells that reach beyond the side count only with peaks inside it, so its outline is searched
    // on its own.
    climb_faces(functional.formula, [](const FaceTerms &terms) { return terms.wall < 0; });
    const MeshMotion &motion = *system.placed().motion;
    const Facets facets(motion.mesh, motion.interface_points());
    observe_without_mesh(
        system, side,
        climber(system.dofs.basis, functional.formula, [&](const Variables &variables) {
          const Vec3 place = Vec3::Map(&variables[slot::position]);
          const Facets::Foot foot = facets.nearest(place);
          return system.problem.geometry->is_layered ||
                 outward_sign(side) * motion.mesh.patch_of(foot.facet).orientation *
                         foot.normal.dot(place - foot.point) <=
                     0;
        }));
  }

  double best = -INFINITY;

private:
  CellSamples climber(const Basis &basis, const Formula &formula,
                      const std::function<bool(const Variables &)> &counts)
  {
    return {basis, [this, program = FormulaProgram({formula}), counts](const CellSamples &cell) {
              if (const std::optional<Variables> peak =
                      cell.is_positive ? cell.peak(program, best) : std::nullopt;
                  peak && (!counts || counts(*peak)))
                best = std::isfinite(program(*peak)) ? std::max(best, program(*peak)) : INFINITY;
            }};
  }

  CoupledSystem &system;
  Values &solution;
};
} // namespace

double value_at_point(CoupledSystem &system, Values &solution, const Functional &functional)
{
  // A point on a curved wall may lie outside the cells by their error.
  constexpr double most_outside = 1e-2;
  const FormulaProgram formula({functional.formula});
  double nearest = INFINITY, value = 0;
  system.observe_cells(functional.where == "minus" ? Side::minus : Side::plus, solution,
                       CellSamples(system.dofs.basis, [&](const CellSamples &cell) {
                         if (const auto [point, outside] =
                                 cell.locate(Vec3(functional.point.data()));
                             outside < nearest) {
                           nearest = outside;
                           value = formula(cell.at(point));
                         }
                       }));
  MPI_Comm comm = system.distribution().comm;
  const double least = reduced(nearest, MPI_MIN, comm);
  broadcast(&value, 1,
            static_cast<unsigned>(reduced(nearest == least ? rank_of(comm) : 0, MPI_MAX, comm)),
            comm);
  return least < most_outside ? value : NAN;
}

double highest_value(CoupledSystem &system, Values &solution, const std::size_t index)
{
  const Problem &problem = system.problem;
  const Functional &functional = problem.equations().functionals[index];
  Summit summit(system, solution);
  if (problem.is_over_cells(functional)) {
    for (const Side side : both_sides)
      if (problem.integrand_in(side, functional))
        summit.climb_side(side, functional);
  } else {
    for (unsigned part = 0; part < problem.parts.size(); ++part)
      if (problem.integrates_over(functional, part))
        summit.climb_faces(
            problem.parts[part].functionals[index].formula,
            [&](const FaceTerms &terms) { return terms.wall < 0 && terms.part == part; });
    summit.climb_faces(functional.formula, [&](const FaceTerms &terms) {
      return terms.wall >= 0 && problem.integrates_over(functional, terms.side, terms.wall);
    });
  }
  return reduced(summit.best, MPI_MAX, system.distribution().comm);
}

double integral_without_mesh(const CoupledSystem &system, const Side side, const Term &integrand)
{
  TermValues values({integrand}, {});
  double sum = 0;
  observe_without_mesh(system, side, [&](const Variables &variables, const double weight) {
    values.evaluate(variables, system.problem.equations(), system.dofs.layout.dim, false);
    sum += weight * values.value(0);
  });
  return sum;
}
} // namespace steadyfront
