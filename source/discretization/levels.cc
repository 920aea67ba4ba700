#include "discretization/levels.h"

namespace steadyfront
{
namespace
{
/// A direct solve on this many unknowns costs next to nothing.
constexpr double small_problem = 500;

unsigned halved(const unsigned count, const unsigned least = 1)
{
  return (count + 1) / 2 >= least ? (count + 1) / 2 : count;
}

/// The mean length of a layered side's blocks in each of their directions.
Vec3 block_lengths(const MeshMotion &motion, const Side side)
{
  const unsigned dim = motion.mesh.layout.dim;
  const Resolution probe{{8, 8}, {1, 1}, 1};
  const Index3 cells = probe.cells(side, dim);
  const unsigned n = cells[0] * cells[1] * cells[2];
  Vec3 lengths = Vec3::Zero();
  Points corners;
  for (unsigned k = 0; k < n; ++k) {
    motion.cell_points(side, {0, unravel(k, cells)}, probe, corners);
    for (unsigned d = 0; d < dim; ++d) {
      const unsigned far = power(2, dim) - 1, step = 1U << d;
      // At the centre of a ball, one edge has no length.
      constexpr double least_share = 1e-2;
      const double one = (corners.col(step) - corners.col(0)).norm(),
                   other = (corners.col(far) - corners.col(far - step)).norm();
      lengths[d] += cells[d] *
                    std::sqrt(std::max(one * other, least_share * (one * one + other * other))) / n;
    }
  }
  return lengths;
}

/// Halves the cell counts in the directions in which cells are shortest.
Resolution merged_along_short_edges(const Layout &layout, const Resolution &fine,
                                    const PerSide<Vec3> &lengths, const bool only_if_stretched)
{
  const unsigned dim = layout.dim;
  const unsigned least_along = layout.periodic[0] ? 4 : 1; // A ring needs some corners.
  Resolution coarse = fine;
  std::array<bool, 2> merge_along = {true, dim == 3};
  bool is_stretched = false;
  for (const Side side : layout.sides()) {
    const Index3 cells = fine.cells(side, dim);
    const Vec3 sizes = lengths[side].cwiseQuotient(Vec3(cells[0], cells[1], cells[2]));
    double shortest = INFINITY;
    for (unsigned d = 0; d < dim; ++d) {
      // A direction that cannot be merged holds the others back only when it is much shorter.
      const bool can_merge = halved(cells[d], d == 0 ? least_along : 1) < cells[d];
      shortest = std::min(shortest, can_merge ? sizes[d] : 3 * sizes[d]);
    }
    is_stretched |= sizes.maxCoeff() > 2.2 * shortest;
    for (unsigned d = 0; d + 1 < dim; ++d)
      merge_along[d] = merge_along[d] && sizes[d] < 1.7 * shortest;
    if (sizes[dim - 1] < 1.7 * shortest &&
        (!only_if_stretched || sizes.maxCoeff() > 1.7 * sizes[dim - 1]))
      coarse.across[side] = halved(fine.across[side]);
  }
  if (layout.patches.size() > 1) // The faces of a sphere share their edges.
    merge_along.fill(merge_along[0] && merge_along[1]);
  for (unsigned d = 0; d < 2; ++d)
    if (merge_along[d])
      coarse.along[d] = halved(fine.along[d], d == 0 ? least_along : 1);
  return only_if_stretched && !is_stretched ? fine : coarse;
}

Resolution unrefined_once(const Resolution &fine, const std::array<unsigned, 2> &least_along,
                          const unsigned least_across)
{
  return {{halved(fine.along[0], least_along[0]), halved(fine.along[1], least_along[1])},
          {halved(fine.across.minus, least_across), halved(fine.across.plus, least_across)},
          fine.degree};
}

/// In a long box, the interface feels data that vary over about the box's depth. Longer cells would
/// take them for something else.
std::array<unsigned, 2> cells_needed_along(const Geometry &geometry, const Resolution &resolution,
                                           const unsigned least)
{
  if (!geometry.is_layered || geometry.core_volume || !geometry.total_volume)
    return {least, least};
  const InterfaceMesh mesh(geometry.layout, resolution);
  const Points points = geometry.initial_interface(mesh);
  const Vec3 lengths = points.rowwise().maxCoeff() - points.rowwise().minCoeff();
  const bool is_plane = geometry.layout.dim == 2;
  const double base = lengths[0] * (is_plane ? geometry.layout.sweep(lengths / 2) : lengths[1]);
  const auto count = [&](const double length) {
    return static_cast<unsigned>(
        std::clamp<double>(length * base / *geometry.total_volume, least, 1e9));
  };
  return {count(lengths[0]), is_plane ? least : count(lengths[1])};
}

/// Round a small body in a large domain, a cell may be only so many times as thick as the last.
/// Throws InputError if this resolution's first guess is not inside the domain.
unsigned layers_needed(const Geometry &geometry, const Resolution &resolution)
{
  constexpr double most_growth = 2.5;
  const Points points = geometry.initial_interface(InterfaceMesh(geometry.layout, resolution));
  const double extent = (points.rowwise().maxCoeff() - points.rowwise().minCoeff()).maxCoeff();
  return static_cast<unsigned>(
      std::clamp(std::ceil(std::log(geometry.size / extent) / std::log(most_growth)), 2., 64.));
}
} // namespace

bool uses_multigrid(const Problem &problem, const Settings &settings, const double n_unknowns)
{
  // Where the two take equally long. A flow needs several times as many iterations.
  const bool is_plane = problem.layout().dim == 2;
  const double break_even =
      problem.equations().has_flow() ? (is_plane ? 3e5 : 1e4) : (is_plane ? 4000 : 1500);
  return n_unknowns > 0 &&
         (settings.linear_solver == LinearSolver::multigrid ||
          (settings.linear_solver == LinearSolver::automatic && n_unknowns > break_even));
}

std::vector<Resolution> coarse_to_fine(const Problem &problem, const Resolution &finest)
{
  // A coarser interface than this would misread the data more often than it would help.
  const unsigned nodes_along = problem.layout().patches.size() > 1 ? 4 : 12;
  const bool is_layered = problem.geometry->is_layered;
  const std::array<unsigned, 2> least_along = cells_needed_along(
      *problem.geometry, finest,
      is_layered ? std::max(nodes_along / 3, (nodes_along + finest.degree - 1) / finest.degree)
                 : 1);
  const unsigned least_across = is_layered ? layers_needed(*problem.geometry, finest) : 1;
  std::vector<Resolution> stages = {finest};
  while (problem.estimated_unknowns(stages.front()) > 2 * small_problem) {
    Resolution coarser = unrefined_once(stages.front(), least_along, least_across);
    // Once the cells cannot be merged, the degree falls. Curvature needs the second.
    const bool needs_two = is_layered || problem.equations().uses_curvature();
    if (const unsigned lower = std::max(needs_two ? 2U : 1U, coarser.degree / 2);
        coarser == stages.front() && lower < coarser.degree &&
        problem.estimated_unknowns(coarser) > (is_layered ? large_problem / 2 : large_problem))
      coarser.degree = lower;
    if (coarser == stages.front())
      break;
    stages.insert(stages.begin(), coarser);
  }
  return stages;
}

Smoothing smoothing_for(const Problem &problem, const Resolution &fine, const Resolution &coarse)
{
  // High degrees, stretched cells and the pieces of simplices have wider spectra. Both pairs were
  // the fastest of those tried.
  const bool is_easy = problem.geometry->is_layered && fine.degree == 2 && coarse.degree == 1;
  return is_easy ? Smoothing{2, 0.2} : Smoothing{3, 0.1};
}

std::vector<Resolution> multigrid_levels(const Problem &problem, const Resolution &finest,
                                         const MeshMotion &motion)
{
  const bool is_layered = problem.geometry->is_layered;
  PerSide<Vec3> lengths;
  for (const Side side : problem.layout().sides())
    lengths[side] = is_layered ? block_lengths(motion, side) : Vec3::Zero();
  std::vector<Resolution> levels = {finest};
  while (levels.size() == 1 || problem.estimated_unknowns(levels.back()) > small_problem) {
    const Resolution fine = levels.back();
    Resolution coarse =
        is_layered ? merged_along_short_edges(problem.layout(), fine, lengths, fine.degree > 1)
        : fine.degree > 1 ? fine
                          : unrefined_once(fine, {1, 1}, 1);
    if (coarse == fine)
      coarse.degree = fine.degree == 2 ? 1 : (fine.degree + 1) / 2;
    if (coarse == fine)
      break;
    levels.push_back(coarse);
  }
  return levels;
}
} // namespace steadyfront
