#include "discretization/terms/face_terms.h"

#include <Eigen/Geometry>
#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// A batch of the widest kernels, so that threads do not share the Jacobian's cache lines.
constexpr std::size_t faces_per_job = 8;

/// Near a cell's blunt corner, derivatives are far larger on the face than inside. The map's last
/// direction leads into the cell.
double blunt_corner_factor(const Eigen::Matrix3d &map, const Vec3 &place, const Index dim,
                           const bool is_wall_of_flow)
{
  double lean = 0;
  for (Index a = 0; a + 1 < dim; ++a) {
    const double cosine = map.col(a).normalized().dot(map.col(dim - 1).normalized());
    if (cosine * (place[a] - 0.5) > -1e-12)
      lean = std::max(lean, cosine * cosine);
  }
  // γ allows for 120° on a flow's wall, whose traction takes in tangential derivatives, and for
  // 150° elsewhere. There the slivers of a cusp would get so large a factor that no step settles.
  constexpr double most_factor = 3;
  return is_wall_of_flow ? std::max(1., 0.75 / (1 - lean))
                         : std::clamp(0.25 / (1 - lean), 1., most_factor);
}
} // namespace

FaceTerms::FaceTerms(const Dofs &dofs, const NitscheLaw &law, const unsigned part)
    : FaceTerms(dofs, law, Side::minus, interface_face, part)
{
}

FaceTerms::FaceTerms(const Dofs &dofs, const NitscheLaw &law, const Side side, const int wall)
    : FaceTerms(dofs, law, side, wall, 0)
{
}

FaceTerms::FaceTerms(const Dofs &dofs, const NitscheLaw &law, const Side side, const int wall,
                     const unsigned part)
    : rule(dofs.layout.dim - 1, dofs.basis.degree + 1), wall(wall), side(side), part(part),
      dofs(dofs), n_fields(static_cast<Index>(law.fields.size())), n_channels(law.n_channels),
      n_interface_fields(wall < 0 ? static_cast<Index>(law.equations.interface_fields.size()) : 0),
      factorization(dofs.basis), face_shapes(dofs.interface.basis, rule.points)
{
  wall < 0 ? find_interface_faces() : find_wall_faces();
  schedule = schedule_for(flanks, faces_per_job * dofs.basis.size());
  const Index n_points = rule.weights.size(), dim = dofs.layout.dim;
  Workspace work{law};
  work.states.resize(n_fields * n_channels, n_points);
  work.tested.resizeLike(work.states);
  work.residuals.resize(n_points);
  work.channels.resize(n_points, (dim + 1) * dim);
  work.nodal.resize(dofs.basis.size());
  if (n_interface_fields > 0)
    work.laws = TermValues(law.equations.interface_laws(), {});
  work.law_values.resize(4 * n_interface_fields, n_points);
  workspaces = std::vector(schedule->n_workers(), work);
}

void FaceTerms::find_interface_faces()
{
  const Layout &layout = dofs.layout;
  for (const Side own : both_sides)
    if (layout.parts[part].has_side[own])
      flanks.push_back(
          {own, flanks.empty() ? 0 : flanks[0].n_fields, dofs.sides[own].n_fields, {}});
  for (const Dofs::GluedFace &glued : dofs.glued_faces) {
    const Patch &patch = dofs.interface.patch_of(glued.face);
    if (patch.part != part)
      continue;
    faces.push_back({faces.size(), glued.face, {}});
    for (std::size_t k = 0; k < flanks.size(); ++k)
      add_neighbour(k, glued.cells[flanks[k].side], glued.nodes[flanks[k].side].data(),
                    patch.contact[flanks[k].side]);
  }
}

void FaceTerms::find_wall_faces()
{
  const Layout &layout = dofs.layout;
  flanks.push_back({side, 0, n_fields, {}});
  const Index3 counts = dofs.resolution.cells(side, layout.dim);
  for (std::size_t c = 0; c < dofs.sides[side].cells.size(); ++c)
    for (unsigned f = 0; f < 2 * layout.dim; ++f)
      if (const CellAddress &cell = dofs.sides[side].cells[c];
          layout.blocks[side][cell.block].faces[f] == wall &&
          cell.index[f / 2] == f % 2 * (counts[f / 2] - 1)) {
        faces.push_back({faces.size(), -1, {}});
        add_neighbour(0, cell, dofs.nodes_of(side, c), layout.contact_on(cell.block, f));
      }
}

void FaceTerms::for_each_face(const std::function<void(std::size_t, Workspace &)> &job) const
{
  schedule->run_with_workers([&](const std::size_t k, const std::size_t worker) {
    for (std::size_t f = k * faces_per_job; f < std::min((k + 1) * faces_per_job, faces.size());
         ++f)
      job(f, workspaces[worker]);
  });
}

Eigen::Array3d FaceTerms::pressure_responses() const
{
  Eigen::Array3d most = Eigen::Array3d::Zero();
  for (const Workspace &work : workspaces)
    most = most.max(work.pressure_responses);
  return most;
}

void FaceTerms::add_neighbour(const std::size_t flank, const CellAddress &cell,
                              const unsigned *nodes, const Contact &contact)
{
  auto known = std::find_if(orders.begin(), orders.end(), [&](const auto &entry) {
    return entry.first.origin == contact.origin && entry.first.axes == contact.axes;
  });
  if (known == orders.end()) {
    known = orders.emplace(known, contact, std::vector<Index>());
    const Index p = dofs.basis.degree,
                inward = (contact.face % 2 == 1 ? -1 : 1) * Index{power(p + 1, contact.face / 2)};
    for (Index layer = 0; layer <= p; ++layer)
      for (const Index i : nodes_on_contact(contact, dofs.interface.basis, dofs.basis))
        known->second.push_back(i + layer * inward);
  }
  faces.back().neighbours.push_back({cell, &known->second, {}});
  for (const Index i : known->second)
    flanks[flank].nodes.push_back(nodes[i]);
}

void FaceTerms::place(const Placement &new_placement, const double new_gamma)
{
  for (Workspace &work : workspaces)
    set_unknowns(work.law.variables, new_placement.constants);
  placement = new_placement;
  gamma = new_gamma;
  if (schedule->n_workers() > 1)
    placement.motion->prepare_for_threads(dofs.resolution);
  for_each_face([&](const std::size_t index, Workspace &work) {
    Face &face = faces[index];
    face.points.resize(rule.weights.size());
    for (std::size_t k = 0; k < flanks.size(); ++k) {
      placement.motion->cell_points(flanks[k].side, face.neighbours[k].cell, dofs.resolution,
                                    work.nodes);
      set_geometry(face, k, work.nodes, work);
    }
    if (wall < 0)
      set_interface_data(face);
  });
}

void FaceTerms::set_geometry(Face &face, const std::size_t flank, const Points &nodes,
                             Workspace &work) const
{
  const Index dim = dofs.layout.dim, p = dofs.basis.degree;
  const Side own = flanks[flank].side;
  Neighbour &cell = face.neighbours[flank];
  for (Index d = 0; d < dim; ++d) {
    for (Index i = 0; i < work.nodal.size(); ++i)
      work.nodal[i] = nodes(d, (*cell.order)[i]);
    factorization.evaluate_face(work.nodal.data(), &work.channels(0, d * (dim + 1)));
  }
  cell.directions.resize(3, rule.weights.size() * (n_channels - 1));
  Eigen::Matrix3d map = Eigen::Matrix3d::Identity();
  Vec3 position = Vec3::Zero();
  for (Index q = 0; q < rule.weights.size(); ++q) {
    for (Index d = 0; d < dim; ++d) {
      for (Index a = 0; a < dim; ++a)
        map(d, a) = work.channels(q, d * (dim + 1) + a);
      position[d] = work.channels(q, d * (dim + 1) + dim);
    }
    FacePoint &point = face.points[q];
    const Eigen::Matrix3d inverse = map.inverse();
    const double density = inverse.row(dim - 1).norm();
    if (flank == 0) {
      const Vec3 normal = (wall < 0 ? -outward_sign(own) : -1) / density * inverse.row(dim - 1),
                 tangent = map.col(0).normalized();
      // A field that takes a condition on the axis has an infinite diffusivity there.
      if (wall >= 0 && dofs.layout.walls[wall].kind == Wall::Kind::axis)
        position[0] = 1 / (density * static_cast<double>(p * (p + 1)));
      point.position = position;
      point.frame.col(0) = normal;
      point.frame.col(1) = tangent;
      point.frame.col(2) = normal.cross(tangent);
      point.weight =
          rule.weights[q] * std::abs(map.determinant()) * density * dofs.layout.sweep(position);
      point.penalty = 0;
    }
    point.materials[own] = dofs.layout.blocks[own][cell.cell.block].material;
    const double bluntness =
        blunt_corner_factor(map, rule.points.col(q), dim, wall >= 0 && work.law.has_pressures());
    point.penalty =
        std::max(point.penalty, gamma * static_cast<double>(p * (p + 1)) * density * bluntness);
    for (Index c = 0; c + 1 < n_channels; ++c)
      cell.directions.col(q * (n_channels - 1) + c).noalias() = inverse * point.frame.col(c);
  }
}

void FaceTerms::set_interface_data(Face &face) const
{
  if (n_interface_fields > 0)
    set_interface_fields(face);
  face.leans.setZero(3, placement.tests.upwind.size() > 0 ? rule.weights.size() : 0);
  if (placement.curvature.size() + placement.tests.upwind.size() == 0)
    return;
  const InterfaceMesh &own = dofs.interface, &moving = placement.motion->mesh;
  const CellAddress address = own.face_address(face.number);
  Values weights;
  for (Index q = 0; q < rule.weights.size(); ++q) {
    FacePoint &point = face.points[q];
    // A coarser level has other nodes than the motion.
    const Vec3 place = address.block_point(rule.points.col(q),
                                           {own.resolution.along[0], own.resolution.along[1], 1});
    const auto nodes = moving.face_nodes.col(moving.locate(address.block, place, weights));
    if (placement.curvature.size() > 0)
      point.curvature = weights.dot(placement.curvature(nodes));
    for (Index c = 1; c + 1 < n_channels && placement.tests.upwind.size() > 0; ++c)
      face.leans.col(q) +=
          point.frame.col(c).dot(placement.tests.upwind(Eigen::all, nodes) * weights) *
          face.neighbours[0].directions.col(q * (n_channels - 1) + c);
  }
}

void FaceTerms::find_tests(const Face &face, Workspace &work) const
{
  if (wall >= 0)
    return;
  work.tests = face_shapes.values.transpose();
  for (Index q = 0; q < rule.weights.size(); ++q) {
    for (unsigned a = 0; a < dofs.interface.basis.dim && face.leans.size() > 0; ++a)
      work.tests.col(q) += face.leans(a, q) * face_shapes.slopes[a].row(q).transpose();
    work.tests.col(q) *= face.points[q].weight;
  }
  if (placement.tests.handed_on.size() > 0 && is_finest())
    hand_on_tests(face, work.tests);
}

void FaceTerms::hand_on_tests(const Face &face, Matrix &tests) const
{
  const Basis &basis = dofs.interface.basis;
  const auto shares = placement.tests.handed_on.col(face.number);
  for (Index i = 0; i < basis.size(); ++i) {
    if (shares[i] == 0)
      continue;
    const auto distance = [&](const Index j) {
      return (basis.nodes.col(j) - basis.nodes.col(i)).norm();
    };
    Index nearest = -1;
    for (Index j = 0; j < basis.size(); ++j)
      if (shares[j] == 0 && (nearest < 0 || distance(j) < distance(nearest)))
        nearest = j;
    if (nearest >= 0)
      tests.row(nearest) += shares[i] * tests.row(i);
  }
}

void FaceTerms::gather(const Face &face, const Values &vector, Workspace &work) const
{
  const Index dim = dofs.layout.dim;
  for (std::size_t k = 0; k < flanks.size(); ++k)
    for (Index f = 0; f < flanks[k].n_fields; ++f) {
      const unsigned *nodes = nodes_of(face, k);
      for (Index i = 0; i < work.nodal.size(); ++i)
        work.nodal[i] = vector[nodes[i] + f];
      factorization.evaluate_face(work.nodal.data(), work.channels.data());
      const double *direction = face.neighbours[k].directions.data();
      for (Index q = 0; q < work.states.cols(); ++q) {
        double *state = &work.states(flanks[k].first_field + f, q);
        state[0] = work.channels(q, dim);
        for (Index c = 1; c < n_channels; ++c, direction += 3) // In 2D, the last entry is zero.
          state[c * n_fields] = direction[0] * work.channels(q, 0) +
                                direction[1] * work.channels(q, 1) +
                                direction[2] * work.channels(q, 2);
      }
    }
}

void FaceTerms::integrate(const Face &face, const std::size_t flank, const Index field,
                          Workspace &work) const
{
  for (Index q = 0; q < work.tested.cols(); ++q) {
    const double *tested = &work.tested(flanks[flank].first_field + field, q);
    Vec3 slopes = Vec3::Zero();
    for (Index c = 1; c < n_channels; ++c)
      slopes += tested[c * n_fields] *
                face.neighbours[flank].directions.col(q * (n_channels - 1) + c - 1);
    work.channels.block<1, 3>(q, 0) = slopes;
    work.channels(q, dofs.layout.dim) = tested[0];
  }
  factorization.integrate_face(work.channels.data(), work.nodal.data());
}

void FaceTerms::evaluate_at(const Face &face, const Index q, const Linearization linearization,
                            Workspace &work) const
{
  Variables &variables = work.law.variables;
  for (unsigned k = 0; k < n_interface_fields; ++k) {
    const auto given = face.interface_fields.col(q).segment<4>(4 * Index{k});
    set_gradient(variables, max_fields + k, given.head<3>());
    variables[slot::value(max_fields + k)] = given[3];
  }
  work.state = Matrix::Map(work.states.col(q).data(), n_fields, n_channels);
  work.law.evaluate(face.points[q], work.state, linearization);
}

void FaceTerms::evaluate(Face &face, const Linearization linearization, Workspace &work)
{
  NitscheLaw &law = work.law;
  const bool is_linearized = linearization != Linearization::none;
  for (std::size_t k = 0; k < flanks.size() && is_linearized; ++k)
    linearized->set_directions(k, face.index, face.neighbours[k].directions);
  if (is_linearized && wall < 0)
    face.residual_slopes.resizeLike(work.states);
  for (Index q = 0; q < rule.weights.size(); ++q) {
    const FacePoint &point = face.points[q];
    evaluate_at(face, q, linearization, work);
    if (n_interface_fields > 0 && is_finest()) {
      work.laws.evaluate(law.variables, law.equations, dofs.layout.dim);
      work.law_values.col(q) = work.laws.values();
    }
    work.tested.col(q) = point.weight * Values::Map(law.tested.data(), law.tested.size());
    work.residuals[q] = law.residual;
    if (!is_linearized)
      continue;
    linearized->set_jacobian(face.index, q, point.weight, law.jacobian);
    if (wall < 0)
      face.residual_slopes.col(q) = law.residual_slopes;
    if (law.has_pressures())
      work.pressure_responses = work.pressure_responses.max(
          Eigen::Array3d(law.response_to_pressure({1, 0}), law.response_to_pressure({0, 1}),
                         law.response_to_pressure({1, 1})));
  }
}

void FaceTerms::assemble(const Values &solution, Values &residual, Values &moments,
                         const Linearization linearization)
{
  if (linearization != Linearization::none && !linearized)
    linearized.emplace(dofs, flanks, n_channels, faces.empty() ? 0 : faces[0].number);
  for_each_face([&](const std::size_t index, Workspace &work) {
    Face &face = faces[index];
    gather(face, solution, work);
    evaluate(face, linearization, work);
    for (std::size_t k = 0; k < flanks.size(); ++k)
      for (Index f = 0; f < flanks[k].n_fields; ++f) {
        integrate(face, k, f, work);
        const unsigned *nodes = nodes_of(face, k);
        for (Index i = 0; i < work.nodal.size(); ++i)
          residual[nodes[i] + f] += work.nodal[i];
      }
    find_tests(face, work);
    for (Index i = 0; i < work.tests.rows(); ++i)
      moments[dofs.interface.face_nodes(i, face.number)] += work.tests.row(i).dot(work.residuals);
    if (n_interface_fields > 0 && is_finest()) {
      const Matrix local = law_moments(face, work);
      for (Index k = 0; k < local.cols(); ++k)
        for (Index i = 0; i < local.rows(); ++i)
          moments[(k + 1) * dofs.interface.n_nodes() + dofs.interface.face_nodes(i, face.number)] +=
              local(i, k);
    }
  });
}

std::vector<FaceTerms::Site> FaceTerms::sites() const
{
  std::vector<Site> result;
  for (const Face &face : faces) {
    find_tests(face, workspaces[0]);
    Site &site = result.emplace_back(Site{face.number, face.points, workspaces[0].tests});
    for (std::size_t k = 0; k < flanks.size(); ++k) {
      site.cells[flanks[k].side] = face.neighbours[k].cell;
      for (const auto &[contact, order] : orders)
        if (&order == face.neighbours[k].order)
          site.contacts[flanks[k].side] = &contact;
    }
  }
  return result;
}

void FaceTerms::observe(const Values &solution, const Observer &observer)
{
  Workspace &work = workspaces[0];
  for (const Face &face : faces) {
    gather(face, solution, work);
    find_tests(face, work);
    for (Index q = 0; q < rule.weights.size(); ++q) {
      evaluate_at(face, q, Linearization::none, work);
      observer({work.law, face.points[q], work.state, face.number, q, work.tests});
    }
  }
}
} // namespace steadyfront
