// The members of FaceTerms for the fields that live on the interface.
#include "discretization/terms/face_terms.h"

namespace steadyfront
{
Points FaceTerms::shape_gradients(const Face &face, const Index q) const
{
  Points gradients = Points::Zero(3, dofs.interface.basis.size());
  for (Index c = 1; c + 1 < n_channels; ++c)
    for (unsigned a = 0; a < dofs.interface.basis.dim; ++a)
      gradients += face.neighbours[0].directions(a, q * (n_channels - 1) + c) *
                   face.points[q].frame.col(c) * face_shapes.slopes[a].row(q);
  return gradients;
}

void FaceTerms::set_interface_fields(Face &face) const
{
  const InterfaceMesh &own = dofs.interface, &moving = placement.motion->mesh;
  AssertDimension(placement.interface_fields.cols(), n_interface_fields);
  const CellAddress address = own.face_address(face.number);
  Matrix nodal(own.basis.size(), n_interface_fields);
  Values weights;
  for (Index i = 0; i < nodal.rows(); ++i) {
    if (is_finest()) {
      nodal.row(i) = placement.interface_fields.row(own.face_nodes(i, face.number));
      continue;
    }
    const Vec3 place = address.block_point(own.basis.nodes.col(i),
                                           {own.resolution.along[0], own.resolution.along[1], 1});
    const auto nodes = moving.face_nodes.col(moving.locate(address.block, place, weights));
    nodal.row(i) = weights.transpose() * placement.interface_fields(nodes, Eigen::all);
  }
  face.interface_fields.resize(4 * n_interface_fields, rule.weights.size());
  for (Index q = 0; q < rule.weights.size(); ++q) {
    auto here = Matrix::Map(face.interface_fields.col(q).data(), 4, n_interface_fields);
    here.topRows(3) = shape_gradients(face, q).lazyProduct(nodal);
    here.row(3) = face_shapes.values.row(q).lazyProduct(nodal);
  }
}

Matrix FaceTerms::law_moments(const Face &face, const Workspace &work) const
{
  Matrix moments = Matrix::Zero(dofs.interface.basis.size(), n_interface_fields);
  Matrix tests(moments.rows(), 4);
  for (Index q = 0; q < rule.weights.size(); ++q) {
    tests << shape_gradients(face, q).transpose(), face_shapes.values.row(q).transpose();
    moments -= face.points[q].weight *
               tests.lazyProduct(Matrix::Map(work.law_values.col(q).data(), 4, n_interface_fields));
  }
  return moments;
}

void FaceTerms::differentiate_laws(Values solution, const Values &probes, const SlopeSink &sink)
{
  const InterfaceMesh &mesh = dofs.interface;
  const Index n = mesh.basis.size(), n_rows = n * n_interface_fields;
  for (Face &face : faces) {
    const Values base = local_residual(face, solution).tail(n_rows);
    for (std::size_t k = 0; k < flanks.size(); ++k)
      for (Index j = 0; j < dofs.basis.size() * flanks[k].n_fields; ++j) {
        const Index field = j / dofs.basis.size(),
                    unknown = nodes_of(face, k)[j % dofs.basis.size()] + field;
        const double probe = probes[workspaces[0].law.fields[flanks[k].first_field + field]],
                     before = std::exchange(solution[unknown], solution[unknown] + probe);
        const Values slopes = (local_residual(face, solution).tail(n_rows) - base) / probe;
        solution[unknown] = before;
        for (Index i = 0; i < n_rows; ++i)
          sink((i / n + 1) * mesh.n_nodes() + mesh.face_nodes(i % n, face.number), unknown,
               slopes[i]);
      }
  }
}
} // namespace steadyfront
