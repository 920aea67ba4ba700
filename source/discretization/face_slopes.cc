// The members of FaceTerms that the linearised free-boundary problem adds.

#include "discretization/face_terms.h"

namespace steadyfront
{
void FaceTerms::add_moment_product(const Values &vector, Values &moments) const
{
  const Index n = channels.cols();
  for (const Face &face : faces) {
    gather(face, vector);
    for (Index q = 0; q < rule.weights.size(); ++q) {
      double change = 0;
      for (Index c = 0; c < law.n_channels; ++c)
        change +=
            channels.row(q * law.n_channels + c).dot(face.residual_slopes.col(q).segment(c * n, n));
      for (Index i = 0; i < face.tests.rows(); ++i)
        moments[dofs.interface.face_nodes(i, face.number)] += face.tests(i, q) * change;
    }
  }
}

void FaceTerms::export_moment_rows(const LinearSystem::RowSink &sink) const
{
  const Index n = channels.cols();
  std::vector<unsigned> columns(dofs.basis.size());
  for (const Face &face : faces)
    for (const Neighbour &cell : face.neighbours)
      for (Index f = 0; f < cell.n_fields; ++f) {
        Matrix slopes = Matrix::Zero(dofs.basis.size(), rule.weights.size());
        for (Index row = 0; row < cell.shapes.rows(); ++row)
          slopes.col(row / law.n_channels) +=
              face.residual_slopes(row % law.n_channels * n + cell.first_field + f,
                                   row / law.n_channels) *
              cell.shapes.row(row);
        std::transform(cell.nodes, cell.nodes + columns.size(), columns.begin(),
                       [f](const unsigned node) { return node + f; });
        for (Index i = 0; i < face.tests.rows(); ++i) {
          const Values row = slopes * face.tests.row(i).transpose();
          sink(dofs.interface.face_nodes(i, face.number), columns, {row.begin(), row.end()});
        }
      }
}

Values FaceTerms::local_residual(Face &face, const Values &solution)
{
  gather(face, solution);
  evaluate(face, Linearization::none);
  const Index n = dofs.basis.size();
  Values result(n * tested.cols() + face.tests.rows());
  for (const Neighbour &cell : face.neighbours)
    for (Index f = cell.first_field; f < cell.first_field + cell.n_fields; ++f)
      result.segment(f * n, n) = cell.shapes.transpose() * tested.col(f);
  if (wall < 0)
    result.tail(face.tests.rows()) = face.tests * residuals;
  return result;
}

void FaceTerms::differentiate(const Values &solution, const Values &probes,
                              const SlopeSink &residual_sink, const SlopeSink &moment_sink)
{
  const InterfaceMesh &mesh = dofs.interface;
  const Index n = dofs.basis.size();
  for (const Face &original : faces) {
    // For each interface node that moves the face, its places in the cells.
    std::map<Index, std::vector<std::pair<std::size_t, Index>>> places;
    for (std::size_t c = 0; c < original.neighbours.size(); ++c) {
      const Neighbour &cell = original.neighbours[c];
      const std::vector<Index> on_face = nodes_on_contact(cell.contact, mesh.basis, dofs.basis);
      for (Index j = 0; j < n && cell.n_fields > 0; ++j)
        if (const Index node = dofs.interface_node(cell.nodes[j]); node >= 0)
          places[node].emplace_back(c, j);
      for (Index i = 0; i < mesh.basis.size() && cell.n_fields == 0 && wall < 0; ++i)
        places[mesh.face_nodes(i, original.number)].emplace_back(c, on_face[i]);
    }
    if (places.empty())
      continue;

    Face face = original;
    const Values base = local_residual(face, solution);
    const auto report = [&](const Index column, const double probe) {
      const Values slopes = (local_residual(face, solution) - base) / probe;
      for (const Neighbour &cell : face.neighbours)
        for (Index k = 0; k < n * cell.n_fields; ++k)
          residual_sink(cell.nodes[k % n] + k / n, column, slopes[cell.first_field * n + k]);
      for (Index i = 0; i < face.tests.rows(); ++i)
        moment_sink(mesh.face_nodes(i, face.number), column, slopes[n * tested.cols() + i]);
    };
    for (Index i = 0; i < face.tests.rows() && placement.curvature.size() > 0; ++i) {
      const Index column = mesh.n_nodes() + mesh.face_nodes(i, face.number);
      for (Index q = 0; q < rule.weights.size(); ++q)
        face.points[q].curvature =
            original.points[q].curvature + probes[column] * face_shapes(q, i);
      report(column, probes[column]);
    }
    std::vector<Points> nodes(face.neighbours.size());
    for (std::size_t c = 0; c < nodes.size(); ++c)
      placement.motion->cell_points(face.neighbours[c].side, face.neighbours[c].cell,
                                    dofs.resolution, nodes[c]);
    for (const auto &[node, in_cells] : places) {
      std::vector<Points> moved = nodes;
      for (const auto &[c, j] : in_cells)
        moved[c].col(j) += probes[node] * placement.motion->guides().col(node);
      for (std::size_t c = 0; c < nodes.size(); ++c)
        set_geometry(face, face.neighbours[c], moved[c]);
      if (wall < 0)
        set_interface_data(face);
      report(node, probes[node]);
    }
  }
}
} // namespace steadyfront
