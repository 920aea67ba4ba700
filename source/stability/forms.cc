#include "stability/forms.h"

namespace steadyfront
{
std::vector<Index> Linearisation::field_entries(const Side side, const CellAddress &cell,
                                                const Index place) const
{
  std::vector<Index> entries(front.dofs().basis.size());
  for (std::size_t i = 0; i < entries.size(); ++i)
    entries[i] = numbering.field(side, numbering.nodes_of(side, cell)[i], place);
  return entries;
}

std::vector<Index> Linearisation::shift_entries(const Side side, const CellAddress &cell,
                                                const Index direction) const
{
  std::vector<Index> entries(front.dofs().basis.size());
  for (std::size_t i = 0; i < entries.size(); ++i)
    entries[i] =
        numbering.first_shift(side) + 3 * Index{numbering.nodes_of(side, cell)[i]} + direction;
  return entries;
}

Matrix Linearisation::steady_fields(const Side side, const CellAddress &cell) const
{
  const unsigned *nodes = numbering.nodes_of(side, cell);
  return numbering.steady_fields(side)(std::vector(nodes, nodes + front.dofs().basis.size()),
                                       Eigen::all);
}

PointShift::PointShift(const Layout &layout, const Vec3 &place, const Index first,
                       const Index width)
    : values(Matrix::Zero(3, width)), gradients{values, values, values}
{
  for (Index d = 0; d < layout.dim; ++d) {
    values(d, first + n_mode_channels * d + value_channel) = 1;
    gradients[d].middleCols<3>(first + n_mode_channels * d).setIdentity();
  }
  // A shift away from the axis stretches the circles around it.
  if (layout.is_axisymmetric)
    gradients[2].row(2) = values.row(0) / place[0];
}

void PointShift::keep_to_face(const Vec3 &normal)
{
  for (Matrix &gradient : gradients)
    gradient -= normal * Eigen::RowVectorXd(normal.transpose() * gradient);
}

Matrix PointShift::turned(const Vec3 &vector) const
{
  return vector[0] * gradients[0] + vector[1] * gradients[1] + vector[2] * gradients[2];
}

Matrix PointShift::along(const Vec3 &vector) const
{
  Matrix result(3, values.cols());
  for (Index d = 0; d < 3; ++d)
    result.row(d) = vector.transpose().lazyProduct(gradients[d]);
  return result;
}

Eigen::RowVectorXd PointShift::spread() const
{
  return gradients[0].row(0) + gradients[1].row(1) + gradients[2].row(2);
}
} // namespace steadyfront
