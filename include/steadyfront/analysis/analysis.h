#pragma once

#include <steadyfront/side.h>

#include <Eigen/Core>

#include <complex>
#include <optional>
#include <string>
#include <vector>

/// Chen and Wetton's theory of linear interface conditions on a flat interface. It needs no mesh.
/// Ranks are decided by cancellation, so rows and fields may have any scale.
namespace steadyfront::analysis
{
/// The N + 1 conditions G_N u_n + G_D u = b on N fields.
struct Conditions
{
  std::vector<Side> sides;
  Eigen::MatrixXd neumann;
  Eigen::MatrixXd dirichlet;
};

struct Classification
{
  unsigned rank = 0;
  unsigned neumann_rank = 0;
  /// The subclass with a tilde: every condition can be made pure Dirichlet or pure Neumann.
  bool separated = false;
  /// "A" to "D" for a 2+2 problem, and empty otherwise.
  std::string letter;
};

Classification classify(const Conditions &conditions);

/// The same conditions in reduced echelon form, with the pure Dirichlet rows last.
Conditions reduced(const Conditions &conditions);

/// The paper's normal form of a 2+2 problem, with columns (u+_n, u-_n, p+_n, p-_n, u+, u-, p+, p-).
struct NormalForm
{
  Eigen::MatrixXd matrix;
  /// Whether the sides were relabelled, which also reverses the normal.
  bool sides_swapped = false;
  /// The original fields are this matrix times (u+, u-, p+, p-).
  Eigen::MatrixXd field_operations;
  /// Applied last, from the left.
  Eigen::MatrixXd row_operations;
};

/// Empty if the problem is not 2+2, or if no allowed operations reach the form of its class.
std::optional<NormalForm> normal_form(const Conditions &conditions);

/// The null space of G. Each column is a base solution (u_n; u).
struct BaseSolutions
{
  Eigen::MatrixXd basis;
  /// For each column, the entry of (u_n; u) that is its global flux q.
  std::vector<unsigned> global_fluxes;
};

BaseSolutions base_solutions(const Conditions &conditions);

/// Coefficients by rising power of the wave number's size.
using Polynomial = std::vector<double>;

double evaluate(const Polynomial &polynomial, double wave_number);
std::vector<double> positive_roots(const Polynomial &polynomial);

/// w(α), one polynomial for each condition, scaled so that wᵀz = det[G M | z].
std::vector<Polynomial> left_null_vector(const Conditions &conditions);

/// wᵀ G_D u_n. The problem is well posed at the wave numbers where this is not zero.
Polynomial well_posedness_term(const Conditions &conditions, const Eigen::VectorXd &normal_fluxes);

/// λ for the velocity v and a wave vector with one (2D) or two (3D) entries. `tangential_fluxes`
/// has a row for each field and a column for each of those directions. NaN if wᵀv = 0.
std::complex<double> growth_rate(const Conditions &conditions, const Eigen::VectorXd &velocity,
                                 const Eigen::VectorXd &normal_fluxes,
                                 const Eigen::MatrixXd &tangential_fluxes,
                                 const Eigen::VectorXd &wave_vector);
} // namespace steadyfront::analysis
