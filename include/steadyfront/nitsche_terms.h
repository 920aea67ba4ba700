#pragma once

#include <steadyfront/fixed_solver.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

#include <Eigen/Core>

namespace steadyfront
{
/// N + 1 conditions G_N u_n + G_D u = b on N fields, at one point of the interface. The fields are
/// the components of the minus side's element, then those of the plus side's.
struct InterfaceConditions
{
  /// G_N and G_D, with a row for each condition.
  Eigen::MatrixXd neumann, dirichlet;
  /// b.
  Eigen::VectorXd data;
  /// The paper's v. The conditions hold up to a multiple of it, which is the residual velocity.
  Eigen::VectorXd velocity;
  /// For each field, the k of its term (k ∇u, ∇φ) in the cells.
  Eigen::VectorXd diffusivities;
};

/// Imposes interface conditions on a FixedSolver's own matrix, by Nitsche's method.
///
/// The matrix holds the minus side's unknowns, then the plus side's. Wrong sizes throw InputError,
/// and conditions that do not determine the fields throw Error.
template <int dim>
class NitscheTerms
{
public:
  using Conditions = std::function<InterfaceConditions(const dealii::Point<dim> &)>;

  /// A side without a mesh has a null handler. The domain and the handlers must outlive it.
  NitscheTerms(const Domain<dim> &domain, const dealii::DoFHandler<dim> *minus,
               const dealii::DoFHandler<dim> *plus, Conditions conditions, double penalty = 2);

  template <typename Pattern>
  void add_entries(const dealii::AffineConstraints<double> &constraints, Pattern &pattern) const
  {
    for (const InterfaceFace<dim> &face : domain.faces())
      constraints.add_entries_local_to_global(dof_indices(face), pattern);
  }

  /// The caller compresses them.
  template <typename Matrix, typename Vector>
  void add_terms(const dealii::AffineConstraints<double> &constraints, Matrix &matrix,
                 Vector &right_hand_side) const
  {
    for (const InterfaceFace<dim> &face : domain.faces()) {
      const Local local = on(face);
      constraints.distribute_local_to_global(local.matrix, local.right_hand_side, dof_indices(face),
                                             matrix, right_hand_side);
    }
  }

  /// For FixedSolver::velocity(). The solution needs its ghost values.
  template <typename Vector>
  std::vector<double> velocity(const InterfaceFace<dim> &face, const Vector &solution) const
  {
    const std::vector<dealii::types::global_dof_index> indices = dof_indices(face);
    Eigen::VectorXd values(indices.size());
    for (Eigen::Index i = 0; i < values.size(); ++i)
      values[i] = solution(indices[i]);
    const Local local = on(face);
    const Eigen::VectorXd result = local.velocity_at_zero + local.velocity_slopes * values;
    return {result.data(), result.data() + result.size()};
  }

private:
  /// For the unknowns of both cells behind a face.
  struct Local
  {
    dealii::FullMatrix<double> matrix;
    dealii::Vector<double> right_hand_side;
    Eigen::VectorXd velocity_at_zero;
    Eigen::MatrixXd velocity_slopes;
  };

  std::vector<dealii::types::global_dof_index> dof_indices(const InterfaceFace<dim> &face) const;
  Local on(const InterfaceFace<dim> &face) const;

  const Domain<dim> &domain;
  const dealii::DoFHandler<dim> *minus, *plus;
  Conditions conditions;
  double penalty;
};
} // namespace steadyfront
