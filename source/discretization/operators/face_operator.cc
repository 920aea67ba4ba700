#include "discretization/operators/face_operator.h"

#include <algorithm>

namespace steadyfront
{
namespace
{
/// A turned cell's shape functions (columns) in each channel at each point of the face.
Matrix shapes_on_face(const Basis &basis)
{
  const ShapeTable table(basis, GaussRule(basis.dim - 1, basis.degree + 1).points);
  const Index n = table.values.rows();
  Matrix shapes((basis.dim + 1) * n, basis.size());
  for (unsigned a = 0; a <= basis.dim; ++a)
    shapes.middleRows(a * n, n) = a < basis.dim ? table.slopes[a] : table.values;
  return shapes;
}

bool is_all_zero(const double *values, const std::size_t n)
{
  return std::all_of(values, values + n, [](const double value) { return value == 0; });
}
} // namespace

ScatterSchedule schedule_for(const std::vector<Flank> &flanks, const std::size_t length)
{
  // A side without fields has one number for all its nodes, which keeps its jobs on one thread.
  std::vector<const std::vector<unsigned> *> lists;
  lists.reserve(flanks.size());
  for (const Flank &flank : flanks)
    lists.push_back(&flank.nodes);
  return {lists, length};
}

FaceOperator::FaceOperator(const Dofs &dofs, const std::vector<Flank> &flanks,
                           const Index n_channels, const Index first_face)
    : dofs(dofs), flanks(flanks), factorization(dofs.basis, chosen_kernels()), dim(dofs.layout.dim),
      n_fields(flanks.back().first_field + flanks.back().n_fields), n_channels(n_channels),
      first_face(first_face), width(factorization.kernels.width), n_nodes(dofs.basis.size()),
      n_points(dofs.interface.basis.size()), size(n_points * width),
      n_faces(flanks[0].nodes.size() / n_nodes), schedule(schedule_for(flanks, n_nodes * width)),
      jacobian(factorization.kernels, n_fields * n_channels, n_fields * n_channels, n_faces,
               n_points)
{
  while (directions.size() < flanks.size())
    directions.emplace_back(factorization.kernels, n_channels, dim + 1, n_faces, n_points);
}

void FaceOperator::set_directions(const std::size_t flank, const std::size_t face,
                                  const Points &given)
{
  for (Index q = 0, k = 0; k < given.cols(); ++q)
    for (Index c = 1; c < n_channels; ++c, ++k)
      for (unsigned a = 0; a < dim; ++a)
        directions[flank].set(c, a, face, q, given(a, k));
}

void FaceOperator::set_jacobian(const std::size_t face, const Index q, const double weight,
                                const Matrix &given)
{
  const double *entry = given.data();
  for (Index b = 0; b < n_channels; ++b)
    for (Index j = 0; j < n_fields; ++j)
      for (Index a = 0; a < n_channels; ++a)
        for (Index i = 0; i < n_fields; ++i)
          jacobian.set(i * n_channels + a, j * n_channels + b, face, q, weight * *entry++);
}

void FaceOperator::apply_at_points(const std::size_t batch, const double *channels,
                                   double *tested) const
{
  thread_local Lanes scratch;
  const std::size_t in_cell = (dim + 1) * size, in_law = n_channels * size;
  double *state = at_least(scratch, 2 * n_fields * in_law), *product = state + n_fields * in_law;
  std::fill_n(state, 2 * n_fields * in_law, 0.);
  for (std::size_t k = 0; k < flanks.size(); ++k)
    for (Index f = flanks[k].first_field; f < flanks[k].first_field + flanks[k].n_fields; ++f) {
      std::copy_n(channels + f * in_cell + dim * size, size, state + f * in_law);
      directions[k].add_product(batch, channels + f * in_cell, state + f * in_law);
    }
  jacobian.add_product(batch, state, product);
  for (std::size_t k = 0; k < flanks.size(); ++k)
    for (Index f = flanks[k].first_field; f < flanks[k].first_field + flanks[k].n_fields; ++f) {
      std::fill_n(tested + f * in_cell, dim * size, 0.);
      std::copy_n(product + f * in_law, size, tested + f * in_cell + dim * size);
      directions[k].add_product(batch, product + f * in_law, tested + f * in_cell, true);
    }
}

void FaceOperator::add_product(const Values &vector, Values &result) const
{
  schedule.run([&](const std::size_t batch) {
    thread_local Lanes scratch;
    const std::size_t in_cell = (dim + 1) * size, at_nodes = n_nodes * width;
    double *channels = at_least(scratch, n_fields * (in_cell + at_nodes)),
           *nodal = channels + n_fields * in_cell;
    for (const Flank &flank : flanks) {
      factorization.kernels.gather(&flank.nodes[batch * at_nodes], n_nodes, n_faces_in(batch),
                                   flank.n_fields, vector.data(), nodal, {});
      for (Index f = 0; f < flank.n_fields; ++f)
        factorization.evaluate_face(nodal + f * at_nodes,
                                    channels + (flank.first_field + f) * in_cell);
    }
    apply_at_points(batch, channels, channels);
    for (const Flank &flank : flanks) {
      for (Index f = 0; f < flank.n_fields; ++f)
        factorization.integrate_face(channels + (flank.first_field + f) * in_cell,
                                     nodal + f * at_nodes);
      factorization.kernels.scatter(&flank.nodes[batch * at_nodes], n_nodes, n_faces_in(batch),
                                    flank.n_fields, nodal, result.data(), {});
    }
  });
}

void FaceOperator::dense_weights(const std::size_t batch, Lanes &weights) const
{
  const std::size_t n = n_fields * (dim + 1);
  weights.assign(n * n * size, 0.);
  for (std::size_t column = 0; column < n; ++column) {
    double *unit = &weights[column * n * size];
    std::fill_n(unit + column * size, size, 1.);
    apply_at_points(batch, unit, unit);
  }
}

/// For field i of `flank` by field j of `other`.
void FaceOperator::add_diagonal(const std::size_t batch, const Flank &flank, const Flank &other,
                                const Index i, const Index j, const Lanes &weights,
                                Matrix &diagonals, Matrix &glued) const
{
  thread_local Lanes scratch;
  const auto length = static_cast<Index>(size);
  const Index row = flank.first_field + i, column = other.first_field + j;
  Eigen::Map<Values> part(at_least(scratch, size + n_nodes * width), length);
  Eigen::Map<Matrix> layers(part.data() + size, length, dofs.basis.degree + 1);
  layers.setZero();
  const double *slopes = factorization.line.end_slopes;
  for (unsigned a = 0; a <= dim; ++a)
    for (unsigned b = 0; b <= dim; ++b) {
      const double *own = weights_of(weights, row, a, column, b);
      if (is_all_zero(own, size))
        continue;
      factorization.diagonal(dim - 1, a, b, own, part.data());
      // The nodes behind the face count only in the slope across it.
      for (Index k = 0; k < (a == dim - 1 && a == b ? layers.cols() : 1); ++k)
        layers.col(k) += (a == dim - 1 ? slopes[k] : 1) * (b == dim - 1 ? slopes[k] : 1) * part;
    }

  if (&flank == &other)
    return factorization.kernels.scatter(&flank.nodes[batch * n_nodes * width], n_nodes,
                                         n_faces_in(batch), 1, layers.data(), &diagonals(i, j), {});
  for (std::size_t lane = 0; lane < n_faces_in(batch); ++lane)
    for (Index k = 0; k < static_cast<Index>(n_points); ++k)
      glued(row + n_fields * column,
            dofs.interface.face_nodes(k, first_face + static_cast<Index>(batch * width + lane))) +=
          layers.data()[k * width + lane];
}

void FaceOperator::add_block_diagonal(Matrix &diagonals, Matrix &glued) const
{
  schedule.run([&](const std::size_t batch) {
    thread_local Lanes weights;
    dense_weights(batch, weights);
    for (const Flank &flank : flanks)
      for (const Flank &other : flanks)
        for (Index k = 0; k < flank.n_fields * other.n_fields; ++k)
          add_diagonal(batch, flank, other, k / other.n_fields, k % other.n_fields, weights,
                       diagonals, glued);
  });
}

void FaceOperator::export_rows(const SparseRows::RowSink &sink) const
{
  const Matrix shapes = shapes_on_face(dofs.basis);
  const auto n = static_cast<Index>(n_points);
  Lanes weights;
  Matrix tested(shapes.rows(), shapes.cols()), block;
  std::vector<unsigned> columns;
  std::vector<double> values;
  const auto export_block = [&](const std::size_t face, const Flank &flank, const Index i,
                                const Flank &other, const Index j) {
    tested.setZero();
    for (unsigned a = 0; a <= dim; ++a)
      for (unsigned b = 0; b <= dim; ++b) {
        const double *own = weights_of(weights, flank.first_field + i, a, other.first_field + j, b);
        for (Index q = 0; q < n; ++q)
          if (const double weight = own[q * width + face % width]; weight != 0)
            tested.row(a * n + q) += weight * shapes.row(b * n + q);
      }
    if (tested.isZero(0))
      return;
    block.noalias() = tested.transpose() * shapes;
    for (Index r = 0; r < block.cols(); ++r) {
      columns.clear();
      values.clear();
      for (Index c = 0; c < block.rows(); ++c)
        if (block(c, r) != 0) {
          columns.push_back(other.nodes[face * n_nodes + c] + j);
          values.push_back(block(c, r));
        }
      if (!values.empty())
        sink(flank.nodes[face * n_nodes + r] + i, columns, values);
    }
  };
  for (std::size_t face = 0; face < n_faces; ++face) {
    if (face % width == 0)
      dense_weights(face / width, weights);
    for (const Flank &flank : flanks)
      for (const Flank &other : flanks)
        for (Index k = 0; k < flank.n_fields * other.n_fields; ++k)
          export_block(face, flank, k / other.n_fields, other, k % other.n_fields);
  }
}
} // namespace steadyfront
