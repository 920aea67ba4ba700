#include "discretization/face_terms.h"

#include <Eigen/Geometry>
#include <Eigen/LU>

#include <Eigen/Geometry>

namespace steadyfront
{
FaceTerms::FaceTerms(const Dofs &dofs, NitscheLaw interface_law)
    : rule(dofs.layout.dim - 1, dofs.basis.degree + 1), wall(-1), dofs(dofs),
      law(std::move(interface_law)),
      face_shapes(ShapeTable(dofs.interface.basis, rule.points).values)
{
  for (const Dofs::GluedFace &glued : dofs.glued_faces) {
    Face &face = faces.emplace_back();
    face.number = glued.face;
    const Patch &patch = dofs.layout.patches[dofs.interface.face_address(glued.face).block];
    for (const Side side : dofs.layout.sides())
      face.neighbours.push_back(neighbour(side, glued.cells[side], glued.nodes[side].data(),
                                          patch.contact[side],
                                          side == Side::plus ? dofs.sides.minus.n_fields : 0));
  }
}

FaceTerms::FaceTerms(const Dofs &dofs, NitscheLaw wall_law, const Side side, const int wall)
    : rule(dofs.layout.dim - 1, dofs.basis.degree + 1), wall(wall), side(side), dofs(dofs),
      law(std::move(wall_law))
{
  const unsigned dim = dofs.layout.dim;
  const Index3 counts = dofs.resolution.cells(side, dim);
  for (std::size_t c = 0; c < dofs.sides[side].cells.size(); ++c)
    for (unsigned f = 0; f < 2 * dim; ++f) {
      const CellAddress &cell = dofs.sides[side].cells[c];
      if (dofs.layout.blocks[side][cell.block].faces[f] != wall ||
          cell.index[f / 2] != f % 2 * (counts[f / 2] - 1))
        continue;
      faces.push_back({-1,
                       {neighbour(side, cell, dofs.nodes_of(side, c),
                                  dofs.layout.contact_on(cell.block, f), 0)},
                       {},
                       {},
                       {},
                       {}});
    }
}

FaceTerms::Neighbour FaceTerms::neighbour(const Side side, const CellAddress &cell,
                                          const unsigned *nodes, const Contact &contact,
                                          const Index first_field)
{
  auto known = std::find_if(tables.begin(), tables.end(), [&](const auto &entry) {
    return entry.first.origin == contact.origin && entry.first.axes == contact.axes;
  });
  if (known == tables.end())
    known = tables.emplace(
        known, contact,
        ShapeTable(dofs.basis, (contact.axes * rule.points).colwise() + contact.origin));
  return {side, cell, nodes, contact, &known->second, first_field, dofs.sides[side].n_fields, {}};
}

void FaceTerms::set_geometry(const Placement &new_placement, const double new_gamma)
{
  placement = new_placement;
  gamma = new_gamma;
  Points nodes;
  for (Face &face : faces) {
    face.points.resize(rule.weights.size());
    for (Neighbour &cell : face.neighbours) {
      placement.motion->cell_points(cell.side, cell.cell, dofs.resolution, nodes);
      set_geometry(face, cell, nodes);
    }
    if (wall < 0)
      set_interface_data(face);
  }
  channels.resize(rule.weights.size() * law.n_channels, static_cast<Index>(law.fields.size()));
  tested.resizeLike(channels);
  nodal.resize(dofs.basis.size());
  residuals.resize(rule.weights.size());
}

void FaceTerms::set_interface_data(Face &face) const
{
  const InterfaceMesh &own = dofs.interface, &moving = placement.motion->mesh;
  const CellAddress address = own.face_address(face.number);
  const Neighbour &cell = face.neighbours[0];
  face.tests = face_shapes.transpose();
  Values weights;
  for (Index q = 0; q < rule.weights.size(); ++q) {
    FacePoint &point = face.points[q];
    if (placement.curvature.size() + placement.upwind.size() > 0) {
      // A coarser level has other nodes than the motion.
      const Vec3 place = address.block_point(rule.points.col(q),
                                             {own.resolution.along[0], own.resolution.along[1], 1});
      const auto nodes = moving.face_nodes.col(moving.locate(address.block, place, weights));
      if (placement.curvature.size() > 0)
        point.curvature = weights.dot(placement.curvature(nodes));
      for (Index c = 2; c < law.n_channels && placement.upwind.size() > 0; ++c)
        face.tests.col(q) +=
            point.frame.col(c - 1).dot(placement.upwind(Eigen::all, nodes) * weights) *
            cell.shapes(q * law.n_channels + c,
                        nodes_on_contact(cell.contact, own.basis, dofs.basis))
                .transpose();
    }
    face.tests.col(q) *= point.weight;
  }
}

void FaceTerms::set_geometry(Face &face, Neighbour &cell, const Points &nodes) const
{
  const unsigned dim = dofs.layout.dim, p = dofs.basis.degree;
  const ShapeTable &table = *cell.table;
  cell.shapes.resize(rule.weights.size() * law.n_channels, dofs.basis.size());
  for (Index q = 0; q < rule.weights.size(); ++q) {
    FacePoint &point = face.points[q];
    const Eigen::Matrix3d map = jacobian(nodes, table, q, dim), inverse = map.inverse();
    const Vec3 across = inverse.row(cell.contact.face / 2);
    if (&cell == face.neighbours.data()) {
      const double sign =
          (cell.contact.face % 2 == 1 ? 1 : -1) * (wall < 0 ? outward_sign(cell.side) : 1);
      const Vec3 normal = sign * across.normalized(),
                 tangent = (map * cell.contact.axes.col(0)).normalized();
      point.position = nodes.lazyProduct(table.values.row(q).transpose());
      point.frame << normal, tangent, normal.cross(tangent);
      point.weight = rule.weights[q] * std::abs(map.determinant()) * across.norm() *
                     dofs.layout.sweep(point.position);
      point.penalty = 0;
    }
    point.materials[cell.side] = dofs.layout.blocks[cell.side][cell.cell.block].material;
    point.penalty = std::max(point.penalty, gamma * p * (p + 1) * across.norm());
    cell.shapes.row(q * law.n_channels) = table.values.row(q);
    for (Index c = 1; c < law.n_channels; ++c) {
      const Vec3 direction = inverse * point.frame.col(c - 1);
      cell.shapes.row(q * law.n_channels + c) = direction[0] * table.slopes[0].row(q) +
                                                direction[1] * table.slopes[1].row(q) +
                                                direction[2] * table.slopes[2].row(q);
    }
  }
}

void FaceTerms::gather(const Face &face, const Values &vector) const
{
  for (const Neighbour &cell : face.neighbours)
    for (Index f = 0; f < cell.n_fields; ++f) {
      // Differences from one node keep a large constant out of the derivatives' rounding error.
      const double first = vector[cell.nodes[0] + f];
      for (Index i = 0; i < nodal.size(); ++i)
        nodal[i] = vector[cell.nodes[i] + f] - first;
      auto column = channels.col(cell.first_field + f);
      column.noalias() = cell.shapes * nodal;
      for (Index row = 0; row < column.size(); row += law.n_channels)
        column[row] += first;
    }
}

void FaceTerms::scatter(const Face &face, Values &vector) const
{
  for (const Neighbour &cell : face.neighbours)
    for (Index f = 0; f < cell.n_fields; ++f) {
      nodal.noalias() = cell.shapes.transpose() * tested.col(cell.first_field + f);
      for (Index i = 0; i < nodal.size(); ++i)
        vector[cell.nodes[i] + f] += nodal[i];
    }
}

void FaceTerms::evaluate(Face &face, const Linearization linearization)
{
  const Index size = law.n_channels * channels.cols(), n_points = rule.weights.size();
  const bool is_linearized = linearization != Linearization::none;
  if (is_linearized) {
    face.jacobians.resize(size, size * n_points);
    face.residual_slopes.resize(wall < 0 ? size : 0, n_points);
  }
  for (Index q = 0; q < n_points; ++q) {
    const FacePoint &point = face.points[q];
    state = channels.middleRows(q * law.n_channels, law.n_channels).transpose();
    law.evaluate(point, state, linearization);
    tested.middleRows(q * law.n_channels, law.n_channels) = point.weight * law.tested.transpose();
    residuals[q] = law.residual;
    if (!is_linearized)
      continue;
    face.jacobians.middleCols(q * size, size) = point.weight * law.jacobian;
    if (wall < 0)
      face.residual_slopes.col(q) = law.residual_slopes;
    pressure_responses = pressure_responses.max(Eigen::Array3d(
        law.response_to_pressure(point, {1, 0}), law.response_to_pressure(point, {0, 1}),
        law.response_to_pressure(point, {1, 1})));
  }
}

void FaceTerms::assemble(const Values &solution, Values &residual, Values &moments,
                         const Linearization linearization)
{
  for (Face &face : faces) {
    gather(face, solution);
    evaluate(face, linearization);
    scatter(face, residual);
    for (Index i = 0; i < face.tests.rows(); ++i)
      moments[dofs.interface.face_nodes(i, face.number)] += face.tests.row(i).dot(residuals);
  }
}

void FaceTerms::observe(const Values &solution, const Observer &observer)
{
  for (const Face &face : faces) {
    gather(face, solution);
    for (Index q = 0; q < rule.weights.size(); ++q) {
      state = channels.middleRows(q * law.n_channels, law.n_channels).transpose();
      law.evaluate(face.points[q], state, Linearization::none);
      observer({law, face.points[q], state, face.number, q, face.tests});
    }
  }
}

void FaceTerms::add_product(const Values &vector, Values &result) const
{
  const Index n = channels.cols(), n_channels = law.n_channels, size = n * n_channels;
  Values sum(size);
  for (const Face &face : faces) {
    gather(face, vector);
    for (Index q = 0; q < rule.weights.size(); ++q) {
      sum.setZero();
      for (Index c = 0; c < n_channels; ++c)
        for (Index f = 0; f < n; ++f)
          sum += channels(q * n_channels + c, f) * face.jacobians.col(q * size + c * n + f);
      tested.middleRows(q * n_channels, n_channels) =
          Eigen::Map<const Matrix>(sum.data(), n, n_channels).transpose();
    }
    scatter(face, result);
  }
}

/// The tested channels of field i for each shape function of field j. Empty if they are not
/// coupled.
Matrix FaceTerms::field_block(const Face &face, const Neighbour &row, const Index i,
                              const Neighbour &column, const Index j) const
{
  const Index n = channels.cols(), n_channels = law.n_channels;
  Matrix result;
  for (Index q = 0; q < rule.weights.size(); ++q)
    for (Index a = 0; a < n_channels; ++a)
      for (Index b = 0; b < n_channels; ++b) {
        const double entry = face.jacobians(a * n + row.first_field + i,
                                            (q * n_channels + b) * n + column.first_field + j);
        if (entry == 0)
          continue;
        if (result.size() == 0)
          result.setZero(column.shapes.rows(), column.shapes.cols());
        result.row(q * n_channels + a) += entry * column.shapes.row(q * n_channels + b);
      }
  return result;
}

void FaceTerms::export_rows(const LinearSystem::RowSink &sink) const
{
  std::vector<unsigned> indices;
  std::vector<double> values;
  const auto export_block = [&](const Matrix &block, const unsigned *rows, Index i,
                                const unsigned *columns, Index j) {
    for (Index a = 0; a < block.rows(); ++a) {
      indices.clear();
      values.clear();
      for (Index b = 0; b < block.cols(); ++b)
        if (block(a, b) != 0) {
          indices.push_back(columns[b] + j);
          values.push_back(block(a, b));
        }
      if (!values.empty())
        sink(rows[a] + i, indices, values);
    }
  };
  for (const Face &face : faces)
    for (const Neighbour &row : face.neighbours)
      for (const Neighbour &column : face.neighbours)
        for (Index k = 0; k < row.n_fields * column.n_fields; ++k) {
          const Index i = k / column.n_fields, j = k % column.n_fields;
          if (const Matrix block = field_block(face, row, i, column, j); block.size() > 0)
            export_block(row.shapes.transpose() * block, row.nodes, i, column.nodes, j);
        }
}

void FaceTerms::add_block_diagonal(Matrix &blocks, Matrix &glued_blocks) const
{
  const Index n = channels.cols();
  for (const Face &face : faces)
    for (const Neighbour &row : face.neighbours)
      for (const Neighbour &column : face.neighbours) {
        const auto row_nodes = nodes_on_contact(row.contact, dofs.interface.basis, dofs.basis);
        const auto column_nodes =
            nodes_on_contact(column.contact, dofs.interface.basis, dofs.basis);
        for (Index k = 0; k < row.n_fields * column.n_fields; ++k) {
          const Index i = k / column.n_fields, j = k % column.n_fields;
          const Matrix block = field_block(face, row, i, column, j);
          for (Index a = 0; a < block.cols() && &row == &column; ++a)
            blocks(row.nodes[a] + i, j) += row.shapes.col(a).dot(block.col(a));
          for (Index a = 0; a < dofs.interface.basis.size() && block.size() > 0 && &row != &column;
               ++a)
            glued_blocks(row.first_field + i + n * (column.first_field + j),
                         dofs.interface.face_nodes(a, face.number)) +=
                row.shapes.col(row_nodes[a]).dot(block.col(column_nodes[a]));
        }
      }
}
} // namespace steadyfront
