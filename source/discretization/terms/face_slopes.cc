// The members of FaceTerms that the linearised free-boundary problem adds.

#include "discretization/terms/face_terms.h"

namespace steadyfront
{
void FaceTerms::add_moment_product(const Values &vector, Values &moments) const
{
  for_each_face([&](const std::size_t index, Workspace &work) {
    const Face &face = faces[index];
    gather(face, vector, work);
    find_tests(face, work);
    work.residuals = face.residual_slopes.cwiseProduct(work.states).colwise().sum();
    for (Index i = 0; i < work.tests.rows(); ++i)
      moments[dofs.interface.face_nodes(i, face.number)] += work.tests.row(i).dot(work.residuals);
  });
}

void FaceTerms::export_moment_rows(const LinearSystem::RowSink &sink) const
{
  Workspace &work = workspaces[0];
  std::vector<unsigned> columns(dofs.basis.size());
  for (const Face &face : faces) {
    find_tests(face, work);
    for (Index i = 0; i < work.tests.rows(); ++i) {
      work.tested = face.residual_slopes * work.tests.row(i).asDiagonal();
      for (std::size_t k = 0; k < flanks.size(); ++k)
        for (Index f = 0; f < flanks[k].n_fields; ++f) {
          integrate(face, k, f, work);
          std::transform(nodes_of(face, k), nodes_of(face, k) + columns.size(), columns.begin(),
                         [f](const unsigned node) { return node + f; });
          sink(dofs.interface.face_nodes(i, face.number), columns,
               {work.nodal.begin(), work.nodal.end()});
        }
    }
  }
}

Values FaceTerms::local_residual(Face &face, const Values &solution)
{
  Workspace &work = workspaces[0];
  gather(face, solution, work);
  evaluate(face, Linearization::none, work);
  find_tests(face, work);
  const Index n = dofs.basis.size();
  Values result(n * n_fields + work.tests.rows() * (1 + n_interface_fields));
  for (std::size_t k = 0; k < flanks.size(); ++k)
    for (Index f = 0; f < flanks[k].n_fields; ++f) {
      integrate(face, k, f, work);
      result.segment((flanks[k].first_field + f) * n, n) = work.nodal;
    }
  if (wall < 0)
    result.segment(n * n_fields, work.tests.rows()) = work.tests * work.residuals;
  if (n_interface_fields > 0)
    result.tail(work.tests.rows() * n_interface_fields) = law_moments(face, work).reshaped();
  return result;
}

void FaceTerms::differentiate(const Values &solution, const Values &probes,
                              const SlopeSink &residual_sink, const SlopeSink &moment_sink)
{
  const InterfaceMesh &mesh = dofs.interface;
  const Index n = dofs.basis.size(), n_moments = wall < 0 ? mesh.basis.size() : 0;
  for (const Face &original : faces) {
    // For each interface node that moves the face, its places in the cells.
    std::map<Index, std::vector<std::pair<std::size_t, Index>>> places;
    for (std::size_t k = 0; k < flanks.size(); ++k) {
      const std::vector<Index> &order = *original.neighbours[k].order;
      for (Index j = 0; j < n && flanks[k].n_fields > 0; ++j)
        if (const Index here = dofs.interface_node(nodes_of(original, k)[j]); here >= 0)
          for (const Index node : mesh.nodes_with(here))
            places[node].emplace_back(k, order[j]);
      for (Index i = 0; i < n_moments && flanks[k].n_fields == 0; ++i)
        for (const Index node : mesh.nodes_with(mesh.face_nodes(i, original.number)))
          places[node].emplace_back(k, order[i]);
    }
    if (places.empty())
      continue;

    Face face = original;
    const Values base = local_residual(face, solution);
    const auto report = [&](const Index column, const double probe) {
      const Values slopes = (local_residual(face, solution) - base) / probe;
      for (std::size_t k = 0; k < flanks.size(); ++k)
        for (Index j = 0; j < n * flanks[k].n_fields; ++j)
          residual_sink(nodes_of(face, k)[j % n] + j / n, column,
                        slopes[flanks[k].first_field * n + j]);
      for (Index i = 0; i < n_moments * (1 + n_interface_fields); ++i)
        moment_sink(i / n_moments * mesh.n_nodes() + mesh.face_nodes(i % n_moments, face.number),
                    column, slopes[n * n_fields + i]);
    };
    for (Index i = 0; i < n_moments * n_interface_fields; ++i) {
      const Index place =
                      i / n_moments * mesh.n_nodes() + mesh.face_nodes(i % n_moments, face.number),
                  column = mesh.n_nodes() + place;
      double &value = placement.interface_fields(place);
      const double before = std::exchange(value, value + probes[column]);
      set_interface_fields(face);
      report(column, probes[column]);
      value = before;
    }
    face.interface_fields = original.interface_fields;
    for (Index i = 0; i < n_moments && placement.curvature.size() > 0; ++i) {
      const Index column =
          (1 + n_interface_fields) * mesh.n_nodes() + mesh.face_nodes(i, face.number);
      for (Index q = 0; q < rule.weights.size(); ++q)
        face.points[q].curvature =
            original.points[q].curvature + probes[column] * face_shapes.values(q, i);
      report(column, probes[column]);
    }

    std::vector<Points> nodes(flanks.size());
    for (std::size_t k = 0; k < flanks.size(); ++k)
      placement.motion->cell_points(flanks[k].side, face.neighbours[k].cell, dofs.resolution,
                                    nodes[k]);
    for (const auto &[node, in_cells] : places) {
      std::vector<Points> moved = nodes;
      for (const auto &[k, j] : in_cells)
        moved[k].col(j) += probes[node] * placement.motion->move_by(node);
      for (std::size_t k = 0; k < flanks.size(); ++k)
        set_geometry(face, k, moved[k], workspaces[0]);
      if (wall < 0)
        set_interface_data(face);
      report(node, probes[node]);
    }
  }
}
} // namespace steadyfront
