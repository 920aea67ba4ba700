#include "discretization/own/moving_domain.h"

#include "base/failure.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/terms/cell_integrator.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/grid/grid_tools.h>

namespace steadyfront
{
namespace
{
CellAddress address_of(const std::size_t key, const Index3 &cells)
{
  const std::size_t per_block = std::size_t{cells[0]} * cells[1] * cells[2];
  return {static_cast<unsigned>(key / per_block), unravel(key % per_block, cells)};
}

/// A ring's seam is no wall at all, so its cells share their vertices there.
bool is_ring(const Geometry &geometry)
{
  return geometry.core_volume && geometry.layout.periodic[0];
}

template <int dim>
typename dealii::Triangulation<dim>::active_cell_iterator
cell_at(const dealii::Triangulation<dim> &triangulation, const std::size_t key)
{
  return {&triangulation, 0, static_cast<int>(key)};
}

bool is_on_face(const CellAddress &cell, const unsigned face, const Index3 &cells)
{
  return cell.index[face / 2] == face % 2 * (cells[face / 2] - 1);
}
} // namespace

template <int dim>
MovingDomain<dim>::Mesh::Mesh(MPI_Comm comm, const unsigned degree)
    : triangulation(comm, dealii::Triangulation<dim>::none, false,
                    dealii::parallel::shared::Triangulation<dim>::partition_zorder),
      mapping(degree)
{
}

template <int dim>
MovingDomain<dim>::MovingDomain(const std::shared_ptr<const Geometry> &geometry,
                                const MeshMotion &motion, MPI_Comm comm)
    : rule(dim - 1, motion.mesh.resolution.degree + 1), comm(comm),
      resolution(motion.mesh.resolution), ids(geometry)
{
  const PhaseTimer timer(Phase::meshes);
  for (const Side side : geometry->layout.sides()) {
    meshes[side] = std::make_unique<Mesh>(comm, resolution.degree);
    create_cells(*geometry, side, checked_cells(motion, side));
    mark_walls(geometry->layout, side);
    if (!is_ring(*geometry))
      mark_periodic_walls(*geometry, side);
  }
  pair_faces(motion.mesh);
  follow(motion);
}

template <int dim>
std::vector<Points> MovingDomain<dim>::checked_cells(const MeshMotion &motion, const Side side)
{
  std::vector<Points> nodes(static_cast<std::size_t>(motion.mesh.layout.n_cells(side, resolution)));
  CellGeometry cell(Basis::get(dim, resolution.degree), false);
  volumes[side] = 0;
  for (std::size_t key = 0; key < nodes.size(); ++key) {
    motion.cell_points(side, address_of(key, resolution.cells(side, dim)), resolution, nodes[key]);
    // In deal.II's release build, an inverted cell would only give negative weights.
    if (const Index q = cell.reinit(nodes[key]); q >= 0)
      throw Failure(Status::tangled,
                    "the mesh tangles at " + point_text(cell.positions.col(q).data(), dim));
    volumes[side] += cell.weights.sum();
  }
  return nodes;
}

template <int dim>
void MovingDomain<dim>::create_cells(const Geometry &geometry, const Side side,
                                     const std::vector<Points> &nodes)
{
  const Index3 counts = resolution.cells(side, dim);
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells(nodes.size());
  // The numbering knows the vertices that blocks share, but takes those inside for new each time.
  LatticeNumbering numbering;
  std::unordered_map<std::uint64_t, unsigned> seen;
  for (std::size_t key = 0; key < cells.size(); ++key) {
    const CellAddress address = address_of(key, counts);
    const Block &block = geometry.layout.blocks[side][address.block];
    cells[key].material_id = static_cast<dealii::types::material_id>(block.material);
    for (unsigned v = 0; v < cells[key].vertices.size(); ++v) {
      CellAddress corner = address;
      for (unsigned d = 0; d < dim; ++d)
        corner.index[d] += (v >> d) & 1U;
      if (is_ring(geometry))
        corner.index[0] %= counts[0];
      const auto [entry, is_new] =
          seen.try_emplace(corner.key({counts[0] + 1, counts[1] + 1, counts[2] + 1}));
      if (is_new)
        entry->second = numbering(block.vertices.data(), dim, corner.index, counts);
      cells[key].vertices[v] = entry->second;
      if (entry->second == vertices.size())
        vertices.push_back(
            to_point<dim>(nodes[key].col(Basis::get(dim, resolution.degree).corner(v))));
    }
  }
  meshes[side]->triangulation.create_triangulation(vertices, cells, dealii::SubCellData());
}

template <int dim>
void MovingDomain<dim>::mark_walls(const Layout &layout, const Side side)
{
  for (const auto &cell : meshes[side]->triangulation.active_cell_iterators()) {
    const Block &block =
        layout.blocks[side][address_of(cell->index(), resolution.cells(side, dim)).block];
    for (const unsigned f : cell->face_indices())
      if (cell->at_boundary(f))
        cell->face(f)->set_boundary_id(ids.of_face(block.faces[f]));
  }
}

template <int dim>
void MovingDomain<dim>::mark_periodic_walls(const Geometry &geometry, const Side side)
{
  Mesh &mesh = *meshes[side];
  const Index3 counts = resolution.cells(side, dim);
  const std::size_t per_block = std::size_t{counts[0]} * counts[1] * counts[2];
  const auto faces_on = [&](const Contact &contact) {
    std::vector<typename dealii::Triangulation<dim>::face_iterator> found;
    for (std::size_t key = contact.block * per_block; key < (contact.block + 1) * per_block; ++key)
      if (is_on_face(address_of(key, counts), contact.face, counts))
        found.push_back(cell_at(mesh.triangulation, key)->face(contact.face));
    return found;
  };
  for (const Seam &seam : geometry.layout.seams) {
    if (seam.side != side)
      continue;
    const auto images = faces_on(seam.image), twins = faces_on(seam.twin);
    Vec3 shift = Vec3::Zero();
    for (std::size_t k = 0; k < images.size(); ++k)
      for (unsigned d = 0; d < dim; ++d)
        shift[d] +=
            (twins[k]->center()[d] - images[k]->center()[d]) / static_cast<double>(images.size());
    auto period = std::find_if(mesh.periods.begin(), mesh.periods.end(), [&](const Period &known) {
      return (known.shift - shift).norm() < 1e-3 * shift.norm();
    });
    if (period == mesh.periods.end())
      period = mesh.periods.insert(
          period, {ids.first_free() + 2 * static_cast<unsigned>(mesh.periods.size()), shift});
    for (std::size_t k = 0; k < images.size(); ++k) {
      images[k]->set_boundary_id(period->id);
      twins[k]->set_boundary_id(period->id + 1);
    }
  }
}

template <int dim>
void MovingDomain<dim>::pair_faces(const InterfaceMesh &mesh)
{
  const std::vector<Side> sides = mesh.layout.sides();
  for (Index number = 0; number < mesh.n_faces(); ++number) {
    InterfaceFace<dim> face;
    for (const Side side : sides) {
      const Contact &contact = mesh.layout.patches[mesh.face_address(number).block].contact[side];
      // A face lies on its cell as its patch lies on the block.
      std::vector<dealii::Point<dim>> points;
      for (const auto point : rule.points.colwise())
        points.push_back(to_point<dim>(contact.origin + contact.axes * point));
      const std::uint64_t key =
          mesh.cell_behind(number, side, resolution).key(resolution.cells(side, dim));
      auto &behind = side == Side::minus ? face.minus : face.plus;
      behind.cell = cell_at(meshes[side]->triangulation, key);
      behind.face_number = contact.face;
      behind.quadrature.initialize(points, std::vector<double>(points.size(), 1));
    }
    if ((sides[0] == Side::minus ? face.minus : face.plus).cell->is_locally_owned()) {
      own_faces.push_back(std::move(face));
      face_numbers.push_back(number);
    }
  }
}

template <int dim>
void MovingDomain<dim>::follow(const MeshMotion &motion)
{
  const PhaseTimer timer(Phase::motion);
  const Basis &basis = Basis::get(dim, resolution.degree);
  for (const Side side : motion.mesh.layout.sides()) {
    const std::vector<Points> nodes = checked_cells(motion, side);
    Mesh &mesh = *meshes[side];
    for (const auto &cell : mesh.triangulation.active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        cell->vertex(v) = to_point<dim>(nodes[cell->index()].col(basis.corner(v)));
    mesh.mapping.set_cells(mesh.triangulation, nodes);
  }
  place_faces(motion);
}

template <int dim>
void MovingDomain<dim>::place_faces(const MeshMotion &motion)
{
  const InterfaceMesh &mesh = motion.mesh;
  const ShapeTable table(mesh.basis, rule.points);
  for (std::size_t k = 0; k < own_faces.size(); ++k) {
    const Points nodes =
        motion.interface_points()(Eigen::all, mesh.face_points.col(face_numbers[k]));
    const double orientation =
        mesh.layout.patches[mesh.face_address(face_numbers[k]).block].orientation;
    InterfaceFace<dim> &face = own_faces[k];
    face.points.clear();
    face.normals.clear();
    face.JxW.clear();
    for (Index q = 0; q < rule.weights.size(); ++q) {
      const Eigen::Matrix3d tangents = jacobian(nodes, table, q, dim - 1);
      const Vec3 area = orientation * area_vector(tangents.col(0), tangents.col(1), dim);
      face.points.push_back(to_point<dim>(nodes * table.values.row(q).transpose()));
      face.normals.push_back(to_point<dim>(area.normalized()));
      face.JxW.push_back(rule.weights[q] * area.norm());
    }
  }
}

template <int dim>
const typename MovingDomain<dim>::Mesh &MovingDomain<dim>::mesh_of(const Side side) const
{
  if (!meshes[side])
    throw InputError(std::string("the model's solver asks for the ") + name_of(side) +
                     " side, which has no mesh. Name that side in Model::set_solver().");
  return *meshes[side];
}

template <int dim>
const dealii::Triangulation<dim> &MovingDomain<dim>::triangulation(const Side side) const
{
  return mesh_of(side).triangulation;
}

template <int dim>
const dealii::Mapping<dim> &MovingDomain<dim>::mapping(const Side side) const
{
  return mesh_of(side).mapping;
}

template <int dim>
void MovingDomain<dim>::make_periodicity_constraints(
    const dealii::DoFHandler<dim> &dof_handler,
    dealii::AffineConstraints<double> &constraints) const
{
  const bool is_minus =
      meshes.minus && &meshes.minus->triangulation == &dof_handler.get_triangulation();
  const Mesh &mesh = mesh_of(is_minus ? Side::minus : Side::plus);
  mesh.was_made_periodic = true;
  std::vector<dealii::GridTools::PeriodicFacePair<typename dealii::DoFHandler<dim>::cell_iterator>>
      pairs;
  for (const auto &[id, shift] : mesh.periods)
    dealii::GridTools::collect_periodic_faces(dof_handler, id, id + 1,
                                              static_cast<int>(place_of_largest(shift)), pairs,
                                              dealii::Tensor<1, dim>(to_point<dim>(shift)));
  dealii::DoFTools::make_periodicity_constraints<dim, dim>(pairs, constraints);
}

template <int dim>
bool MovingDomain<dim>::has_ignored_periods() const
{
  return std::any_of(both_sides.begin(), both_sides.end(), [&](const Side side) {
    return meshes[side] && !meshes[side]->periods.empty() && !meshes[side]->was_made_periodic;
  });
}

template class MovingDomain<2>;
template class MovingDomain<3>;
} // namespace steadyfront
