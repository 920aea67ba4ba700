#pragma once

#include "base/dense.h"

#include <steadyfront/analysis/analysis.h>

namespace steadyfront::analysis
{
/// What is left of a sum counts as zero below this fraction of its largest term.
constexpr double cancellation = 1e-10;

/// Factors that bring a matrix's nonzero entries as near to one as scaling can.
struct Balance
{
  Values rows, columns;
};

Balance balance(const Matrix &matrix);

struct Echelon
{
  Matrix matrix;
  /// The pivot column of each leading row.
  std::vector<Index> pivots;
  /// The product of the pivots, with the sign of the row exchanges.
  double determinant = 1;
};

/// Gauss-Jordan elimination that takes pivots from `columns`, in that order.
Echelon echelon(const Matrix &matrix, const std::vector<Index> &columns);

std::vector<Index> first_columns(Index n);
unsigned rank(const Matrix &matrix);

/// (G_N | G_D).
Matrix full_matrix(const Conditions &conditions);

/// The echelon form of (G_N | G_D | extra), with pivots on plus fields first, as in the paper.
Echelon canonical_form(const Conditions &conditions, const Matrix &extra = Matrix());

/// a b, in which entries that cancel are exactly zero.
Matrix clean_product(const Matrix &a, const Matrix &b);

/// wᵀz, without trailing zero coefficients.
Polynomial contracted(const std::vector<Polynomial> &w, const Values &z);

/// A sum such as "2 u_n - v", without its zero terms.
std::string linear_combination(const Values &coefficients, const std::vector<std::string> &names);
} // namespace steadyfront::analysis
