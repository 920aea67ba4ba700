#include <steadyfront/nitsche_terms.h>

#include "base/dense.h"
#include "base/sides.h"
#include "base/text.h"

#include <steadyfront/error.h>

#include <deal.II/fe/fe_values.h>

// This shares no code with discretization/terms, so that each checks the other.

namespace steadyfront
{
namespace
{
/// The fields (rows) at one point of a face, by the unknowns of its cells (columns).
struct PointShapes
{
  Matrix values, normal_derivatives;
  /// One over the thinner cell's extent across the face.
  double density = 0;
};

template <int dim>
void add_shapes(const InterfaceFace<dim> &face, const typename InterfaceFace<dim>::Neighbor &behind,
                const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &element,
                std::vector<PointShapes> &shapes)
{
  dealii::FEValues<dim> values(mapping, element, behind.quadrature,
                               dealii::update_values | dealii::update_gradients |
                                   dealii::update_inverse_jacobians);
  values.reinit(behind.cell);
  for (const unsigned q : values.quadrature_point_indices()) {
    PointShapes &here = shapes[q];
    const Index first_field = here.values.rows(), first_unknown = here.values.cols();
    for (Matrix *matrix : {&here.values, &here.normal_derivatives})
      matrix->conservativeResizeLike(Matrix::Zero(first_field + element.n_components(),
                                                  first_unknown + element.n_dofs_per_cell()));
    for (const unsigned i : values.dof_indices())
      for (unsigned c = 0; c < element.n_components(); ++c) {
        here.values(first_field + c, first_unknown + i) = values.shape_value_component(i, q, c);
        here.normal_derivatives(first_field + c, first_unknown + i) =
            values.shape_grad_component(i, q, c) * face.normals[q];
      }
    here.density =
        std::max(here.density, values.inverse_jacobian(q)[behind.face_number / 2].norm());
  }
}

void check_sizes(const InterfaceConditions &given, const Index n)
{
  if (given.neumann.rows() != n + 1 || given.dirichlet.rows() != n + 1 ||
      given.neumann.cols() != n || given.dirichlet.cols() != n || given.data.size() != n + 1 ||
      given.velocity.size() != n + 1 || given.diffusivities.size() != n)
    throw InputError("the elements have " + std::to_string(n) +
                     " components together, so the "
                     "InterfaceConditions need as many columns and diffusivities, and " +
                     std::to_string(n + 1) + " rows and entries of data and velocity.");
}
} // namespace

template <int dim>
NitscheTerms<dim>::NitscheTerms(const Domain<dim> &domain, const dealii::DoFHandler<dim> *minus,
                                const dealii::DoFHandler<dim> *plus, Conditions conditions,
                                const double penalty)
    : domain(domain), minus(minus), plus(plus), conditions(std::move(conditions)), penalty(penalty)
{
  if ((minus == nullptr && plus == nullptr) ||
      (minus != nullptr && &minus->get_triangulation() != &domain.triangulation(Side::minus)) ||
      (plus != nullptr && &plus->get_triangulation() != &domain.triangulation(Side::plus)))
    throw InputError("NitscheTerms needs DoFHandlers on the domain's own triangulations, with that "
                     "of the minus side first.");
}

template <int dim>
std::vector<dealii::types::global_dof_index>
NitscheTerms<dim>::dof_indices(const InterfaceFace<dim> &face) const
{
  std::vector<dealii::types::global_dof_index> all, own;
  dealii::types::global_dof_index first = 0;
  for (const auto &[handler, behind] :
       {std::pair(minus, &face.minus), std::pair(plus, &face.plus)}) {
    if (handler == nullptr)
      continue;
    own.resize(handler->get_fe().n_dofs_per_cell());
    behind->cell_of(*handler)->get_dof_indices(own);
    for (const dealii::types::global_dof_index index : own)
      all.push_back(first + index);
    first = handler->n_dofs();
  }
  return all;
}

// doc/method.md has the formulas. With s = ±1 for the outward direction, the traces u + δ and
// u_n + τ s δ meet the conditions up to R v. Both δ and R are affine in the unknowns.
template <int dim>
typename NitscheTerms<dim>::Local NitscheTerms<dim>::on(const InterfaceFace<dim> &face) const
{
  std::vector<PointShapes> shapes(face.points.size());
  if (minus != nullptr)
    add_shapes(face, face.minus, domain.mapping(Side::minus), minus->get_fe(), shapes);
  const Index n_minus = shapes[0].values.rows();
  if (plus != nullptr)
    add_shapes(face, face.plus, domain.mapping(Side::plus), plus->get_fe(), shapes);
  const Index n = shapes[0].values.rows(), m = shapes[0].values.cols();
  Values signs = Values::Constant(n, outward_sign(Side::plus));
  signs.head(n_minus).setConstant(outward_sign(Side::minus));
  const unsigned p = std::max(minus != nullptr ? minus->get_fe().degree : 0,
                              plus != nullptr ? plus->get_fe().degree : 0);

  // The last column of these is the part that is free of the unknowns.
  Matrix terms = Matrix::Zero(m, m + 1), velocities(face.points.size(), m + 1);
  for (Index q = 0; q < velocities.rows(); ++q) {
    const auto &[values, derivatives, density] = shapes[q];
    const InterfaceConditions given = conditions(face.points[q]);
    check_sizes(given, n);
    const double tau = penalty * p * (p + 1) * density;
    Matrix system(n + 1, n + 1 + m + 1);
    system << given.dirichlet + tau * given.neumann * signs.asDiagonal(), -given.velocity,
        -given.dirichlet * values - given.neumann * derivatives, given.data;
    if (!solve_in_place(system))
      throw Error("the interface conditions do not determine the fields at " +
                  point_text(&face.points[q][0], dim) +
                  ". Check them, or choose another velocity.");
    velocities.row(q) = system.row(n).tail(m + 1);
    const Matrix delta = system.topRightCorner(n, m + 1);
    Matrix fluxes = tau * signs.asDiagonal() * delta;
    fluxes.leftCols(m) += derivatives;
    const Values weights = face.JxW[q] * signs.cwiseProduct(given.diffusivities);
    terms += derivatives.transpose() * (weights.asDiagonal() * delta) -
             values.transpose() * (weights.asDiagonal() * fluxes);
  }

  Local local{dealii::FullMatrix<double>(m, m), dealii::Vector<double>(m), velocities.col(m),
              velocities.leftCols(m)};
  for (Index i = 0; i < m; ++i) {
    for (Index j = 0; j < m; ++j)
      local.matrix(i, j) = terms(i, j);
    local.right_hand_side[i] = -terms(i, m);
  }
  return local;
}

template class NitscheTerms<2>;
template class NitscheTerms<3>;
} // namespace steadyfront
